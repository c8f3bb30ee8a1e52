# shellcheck shell=bash
# Sourced by scripts that build for a device, with `root` set to the repository. CROSS_TARGET is
# Cortex-M4 by default, or thumbv6m-none-eabi for Cortex-M0+, or riscv32imc-unknown-none-elf.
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

# tool FOLDER PROGRAM ARGUMENT...: a program that is installed, or else in the packages of FOLDER.
tool() {
    local folder=$1 program=$2 root=$tools/$1
    shift 2
    if command -v "$program" >/dev/null; then
        timeout 120 "$program" "$@"
        return
    fi
    case $folder in
    qemu) unpack qemu qemu-system-arm ;;
    gcc) unpack gcc gcc-arm-none-eabi binutils-arm-none-eabi ;;
    riscv) unpack riscv gcc-riscv64-unknown-elf binutils-riscv64-unknown-elf qemu-system-misc ;;
    esac
    LD_LIBRARY_PATH=$(libraries "$root") PATH=$root/usr/lib/${program%-*}/bin:$PATH \
        timeout 120 "$root/usr/bin/$program" "$@"
}

# cross_tool TOOL ARGUMENT...: gcc, size or the like, for CROSS_TARGET.
cross_tool() {
    case $CROSS_TARGET in
    riscv*) tool riscv "riscv64-unknown-elf-$1" "${@:2}" ;;
    *) tool gcc "arm-none-eabi-$1" "${@:2}" ;;
    esac
}

# device_library: builds the C library for the device, under the repository at `root`.
device_library() {
    (cd "$root" && CARGO_TARGET_DIR=target/firmware cross_cargo build --quiet -p pufkit-ffi --profile device)
}

# device_cc ARGUMENT...: compiles C, and links it with that library.
device_cc() {
    local machine
    case $CROSS_TARGET in
    riscv*) machine=(-march=rv32imc -mabi=ilp32 -L "$root/firmware/c/riscv") ;;
    thumbv6m*) machine=(-mcpu=cortex-m0plus -mthumb) ;;
    *hf) machine=(-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16) ;;
    *) machine=(-mcpu=cortex-m4 -mthumb -mfloat-abi=soft) ;;
    esac
    cross_tool gcc -std=c11 -Os -Wall -Wextra -Werror "${machine[@]}" -ffunction-sections \
        -ffreestanding -nostdlib -I . -I "$root/crates/pufkit-ffi/include" "$@" \
        "$root/target/firmware/$CROSS_TARGET/device/libpufkit_ffi.a" -L "$root/firmware" \
        -T "$root/firmware/c/link.ld" -Wl,--gc-sections,-z,noexecstack
}

# emulate FILE ARGUMENT...: boots the emulated board for CROSS_TARGET.
emulate() {
    local board
    case $CROSS_TARGET in
    riscv*) board=(riscv qemu-system-riscv32 -machine virt -bios none -cpu 'rv32,a=false,f=false,d=false') ;;
    thumbv6m*) board=(qemu qemu-system-arm -machine microbit -global nrf51-soc.sram-size=131072) ;;
    *) board=(qemu qemu-system-arm -machine mps2-an386) ;;
    esac
    tool "${board[@]}" -display none -serial none -monitor none -semihosting -kernel "$@"
}

# run_image FILE: the same at one instruction a nanosecond, so that the board's timer counts them.
run_image() { emulate "$1" -icount shift=0; }
