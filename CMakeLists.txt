# For FetchContent and add_subdirectory: builds the library with cargo. See docs/install.md.
cmake_minimum_required(VERSION 3.16...3.31)
file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version}")
project(vineq VERSION ${version} LANGUAGES C)

find_program(VINEQ_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT VINEQ_CARGO)
  message(FATAL_ERROR "Building vineq needs Rust's cargo. Install it, or use find_package(vineq).")
endif()
set(VINEQ_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
if(NOT DEFINED VINEQ_STATIC AND NOT BUILD_SHARED_LIBS)
  set(VINEQ_STATIC ON)
endif()

include(packaging/vineqTargets.cmake)
_vineq_file_names()
set(libraries "${PROJECT_BINARY_DIR}/lib")
set(release "${VINEQ_CARGO_TARGET_DIR}/release")
set(outputs ${static} ${shared} ${import})
if(WIN32)
  list(TRANSFORM outputs PREPEND "${release}/" OUTPUT_VARIABLE built)
  set(finish "${CMAKE_COMMAND}" -E copy ${built} "${libraries}")
else()
  set(finish "${CMAKE_COMMAND}" -E env "CC=${CMAKE_C_COMPILER}"
    sh packaging/libraries.sh "${release}" "${libraries}" ${PROJECT_VERSION})
endif()
list(TRANSFORM outputs PREPEND "${libraries}/")
file(MAKE_DIRECTORY "${libraries}")
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*)

add_custom_command(OUTPUT ${outputs}
  COMMAND "${VINEQ_CARGO}" build --release --locked --target-dir "${VINEQ_CARGO_TARGET_DIR}"
  COMMAND ${finish}
  DEPENDS Cargo.toml Cargo.lock build.rs packaging/libraries.sh ${sources}
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Building vineq with cargo"
  USES_TERMINAL VERBATIM)
add_custom_target(vineq_cargo ALL DEPENDS ${outputs})

_vineq_add_targets("${PROJECT_SOURCE_DIR}/include" "${libraries}" "${libraries}" "${VINEQ_STATIC}")
add_dependencies(vineq::vineq vineq_cargo)
