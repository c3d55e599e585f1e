#!/bin/sh
# libraries.sh FROM TO VERSION
# Turns cargo's output in FROM into the libraries that are installed, in TO.
#
# Cargo's archive exports the whole Rust runtime, and its own copies of some of libm. A partial link
# keeps what vineq_* needs and makes the rest local, so the archive can sit beside another Rust
# library. The shared library is linked from the same object, with a versioned name.
set -eu
from=$(cd "$1" && pwd)
mkdir -p "$2"
cd "$2"
version=$3
major=${version%%.*}
rm -f libvineq.* vineq.*

case $(uname -s) in
MINGW* | MSYS* | CYGWIN*)
    cp "$from/vineq.dll" "$from/libvineq.dll.a" "$from/libvineq.a" .
    exit 0
    ;;
Darwin)
    ${CC:-cc} -r -nostdlib -Wl,-exported_symbol,'_vineq_*' -Wl,-force_load,"$from/libvineq.a" \
        -o vineq.o
    ${CC:-cc} -dynamiclib -Wl,-dead_strip -install_name "@rpath/libvineq.$major.dylib" \
        -current_version "$version" ${LDFLAGS:-} -o "libvineq.$version.dylib" vineq.o
    ln -s "libvineq.$version.dylib" "libvineq.$major.dylib"
    ln -s "libvineq.$major.dylib" libvineq.dylib
    ;;
*)
    ${NM:-nm} --dynamic --defined-only "$from/libvineq.so" |
        sed -n 's/.* \(vineq_.*\)/\1/p' >vineq.symbols
    # Once a fully static program has pthread_key_create, as ours do, libgfortran calls these through
    # weak references. Importing them keeps those from being null.
    threads=$(printf 'pthread_%s ' create join self key_delete getspecific setspecific mutex_init \
        mutex_destroy mutex_lock mutex_trylock mutex_unlock cond_init cond_destroy cond_wait \
        cond_broadcast)
    # Section groups are dissolved, or a later link could drop ours in favour of another library's.
    ${LD:-ld} -r --gc-sections --force-group-allocation \
        $(printf -- '-u %s ' $(cat vineq.symbols) $threads) -o vineq.o "$from/libvineq.a"
    # Stripping also removes the imports of the code that was dropped, such as getaddrinfo.
    ${OBJCOPY:-objcopy} --keep-global-symbols=vineq.symbols --strip-unneeded \
        $(printf -- '-K %s ' $threads) --remove-section=.llvmbc --remove-section=.llvmcmd vineq.o
    ${CC:-cc} -shared -Wl,-soname,"libvineq.so.$major" -Wl,-z,defs,-z,relro,-z,now,--gc-sections \
        ${LDFLAGS:-} -o "libvineq.so.$version" vineq.o -Wl,--as-needed -lpthread -ldl -lm
    ln -s "libvineq.so.$version" "libvineq.so.$major"
    ln -s "libvineq.so.$major" libvineq.so
    ;;
esac
${AR:-ar} rcs libvineq.a vineq.o
rm -f vineq.o vineq.symbols
