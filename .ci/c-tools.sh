# shellcheck shell=bash
# Sourced after firmware/toolchain.sh, with `targets` set. It gathers the tools of a C project in bin/.

# program NAME ROOT PATH OPTION...: puts a program from the packages in ROOT into bin/, with these options.
program() {
    printf '#!/bin/sh\nLD_LIBRARY_PATH="%s" PATH="%s:$PATH" exec "%s" %s "$@"\n' \
        "$(libraries "$2")" "$2/usr/lib/${1%-*}/bin" "$3" "${*:4}" >"bin/$1"
    chmod +x "bin/$1"
}

# cross_programs FOLDER PREFIX OPTION...: the options show gcc its C library.
cross_programs() {
    local tool from=$tools/$1/usr/bin
    [ -x "$from/$2-gcc" ] || from=$(dirname "$(command -v "$2-gcc")")
    program "$2-gcc" "$tools/$1" "$from/$2-gcc" "${@:3}"
    for tool in ar objcopy ranlib; do program "$2-$tool" "$tools/$1" "$from/$2-$tool"; done
}

# Fills bin/, which is the whole PATH of a C project here.
gather_tools() {
    local tool picolibc=usr/lib/picolibc/riscv64-unknown-elf
    for CROSS_TARGET in "${targets[@]}"; do cross_tool gcc --version >/dev/null; done
    unpack newlib libnewlib-arm-none-eabi
    unpack cmake cmake make pkgconf-bin openssl libmbedtls-dev
    # Debian has no newlib for RISC-V. All of picolibc, which descends from it, would take a gigabyte.
    ONLY=$(echo "./$picolibc"/{picolibc.specs,include,lib/picolibc.ld,lib/rv32im/ilp32}) unpack picolibc picolibc-riscv64-unknown-elf
    mkdir bin
    for tool in cmake make pkgconf openssl; do program "$tool" "$tools/cmake" "$tools/cmake/usr/bin/$tool"; done
    for tool in cc as ld ar ranlib uname sh; do ln -s "$(command -v "$tool")" bin; done
    cross_programs gcc arm-none-eabi -B "$tools/newlib/usr/lib/arm-none-eabi/newlib/" -isystem "$tools/newlib/usr/include/newlib"
    cross_programs riscv riscv64-unknown-elf -B "$tools/picolibc/$picolibc/" "--picolibc-prefix=$tools/picolibc/usr"
}
