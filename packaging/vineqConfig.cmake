# find_package(vineq). vineq::vineq is the shared library unless VINEQ_STATIC is on.
include("${CMAKE_CURRENT_LIST_DIR}/vineqTargets.cmake")
get_filename_component(_vineq_root "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(_vineq_root "${_vineq_root}/../../.." ABSOLUTE)
_vineq_add_targets("${_vineq_root}/include" "${_vineq_root}/lib" "${_vineq_root}/bin" "${VINEQ_STATIC}")
unset(_vineq_root)
