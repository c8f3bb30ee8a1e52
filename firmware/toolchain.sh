# shellcheck shell=bash
# Sourced by scripts that build for Cortex-M4, with `root` set to the repository.
#
# Tools that are installed are used as they are. Missing ones come from Debian's packages, unpacked
# into a cache folder and not installed: qemu-system-arm can conflict with other QEMU packages.

CROSS_TARGET=${CROSS_TARGET:-thumbv7em-none-eabihf}
tools=${PUFKIT_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/pufkit-tools}

# unpack FOLDER PACKAGE...: the packages, and those of their dependencies that are not installed.
unpack() {
    local folder=$tools/$1 scratch needed
    shift
    [ -d "$folder" ] && return
    echo "unpacking $* into $folder" >&2
    mkdir -p "$tools"
    scratch=$(mktemp -d "$tools/partial.XXXXXX")
    if [ "$(id -u)" = 0 ]; then apt-get update -qq; fi
    needed=$(apt-get install --simulate --no-install-recommends "$@" | awk '/^Inst / { print $2 }')
    # shellcheck disable=SC2086 # One word a package.
    (cd "$scratch" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$@" $needed)
    mkdir "$scratch/root"
    printf '%s\0' "$scratch"/*.deb | xargs -0 -P 2 -I {} dpkg-deb -x {} "$scratch/root"
    mv -T "$scratch/root" "$folder"
    rm -r "$scratch"
}

libraries() {
    local arch
    arch=$(uname -m)-linux-gnu
    echo "$1/usr/lib:$1/usr/lib/$arch:$1/lib/$arch"
}

# cross_cargo COMMAND ARGUMENT...: cargo, for CROSS_TARGET.
cross_cargo() {
    local command=$1 root=$tools/rustc host
    shift
    if [ -d "$(rustc --print target-libdir --target "$CROSS_TARGET")" ]; then
        cargo "$command" --target "$CROSS_TARGET" "$@"
        return
    fi
    unpack rustc rustc-web cargo-web rust-web-src rust-web-clippy
    # Debian's compiler comes without a linker; rustup's has one.
    host=$(dirname "$(rustc --print target-libdir)")/bin
    LD_LIBRARY_PATH=$(libraries "$root") PATH=$root/usr/bin:$host:$PATH RUSTC=$root/usr/bin/rustc \
        RUSTC_BOOTSTRAP=1 "$root/usr/bin/cargo" "$command" --target "$CROSS_TARGET" -Zbuild-std=core "$@"
}

# qemu_arm ARGUMENT...: qemu-system-arm, stopped after two minutes.
qemu_arm() {
    local root=$tools/qemu
    if command -v qemu-system-arm >/dev/null; then
        timeout 120 qemu-system-arm "$@"
        return
    fi
    unpack qemu qemu-system-arm
    LD_LIBRARY_PATH=$(libraries "$root") timeout 120 "$root/usr/bin/qemu-system-arm" "$@"
}

# arm_tool TOOL ARGUMENT...: arm-none-eabi-TOOL, such as gcc or size.
arm_tool() {
    local tool=arm-none-eabi-$1 root=$tools/gcc
    shift
    if command -v arm-none-eabi-gcc >/dev/null; then
        "$tool" "$@"
        return
    fi
    unpack gcc gcc-arm-none-eabi binutils-arm-none-eabi
    LD_LIBRARY_PATH=$(libraries "$root") PATH=$root/usr/lib/arm-none-eabi/bin:$PATH "$root/usr/bin/$tool" "$@"
}

# device_library: builds the C library for the device, under the repository at `root`.
device_library() {
    (cd "$root" && CARGO_TARGET_DIR=target/firmware cross_cargo build --quiet -p pufkit-ffi --profile device)
}

# device_cc ARGUMENT...: compiles C, and links it with that library.
device_cc() {
    local float=(-mfloat-abi=soft)
    if [[ $CROSS_TARGET == *hf ]]; then float=(-mfloat-abi=hard -mfpu=fpv4-sp-d16); fi
    arm_tool gcc -std=c11 -Os -Wall -Wextra -Werror -mcpu=cortex-m4 -mthumb "${float[@]}" \
        -ffreestanding -nostdlib -I . -I "$root/crates/pufkit-ffi/include" "$@" \
        "$root/target/firmware/$CROSS_TARGET/device/libpufkit_ffi.a" -L "$root/firmware" \
        -T "$root/firmware/c/link.ld" -Wl,--gc-sections,-z,noexecstack
}

# run_image FILE: boots the emulated board, one instruction a nanosecond.
run_image() {
    qemu_arm -machine mps2-an386 -display none -serial none -monitor none -semihosting \
        -icount shift=0 -kernel "$1"
}
