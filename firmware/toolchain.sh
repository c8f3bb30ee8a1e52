# shellcheck shell=bash
# Sourced by scripts that build for a device, with `root` set to the repository. CROSS_TARGET is
# Cortex-M4 by default, or another of those that `machine_flags` lists.
#
# Tools that are installed are used as they are. Missing ones come from Debian's packages, unpacked
# into a cache folder and not installed: qemu-system-arm can conflict with other QEMU packages.

CROSS_TARGET=${CROSS_TARGET:-thumbv7em-none-eabihf}
tools=${PUFKIT_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/pufkit-tools}
cargo_home=${CARGO_HOME:-$HOME/.cargo}

# unpack FOLDER PACKAGE...: the packages, and those of their dependencies that are not installed. With ONLY
# set to patterns, it takes only those files of one package. What a folder must hold depends on what is
# installed, so it is completed whenever that has changed.
unpack() {
    local folder=$tools/$1 installed
    shift
    installed=$(cksum </var/lib/dpkg/status)
    mkdir -p "$folder"
    (
        flock 9
        grep -qsx "$installed" "$folder/complete-for" || { add_packages "$folder" "$@" && echo "$installed" >"$folder/complete-for"; }
    ) 9>"$tools/lock"
}

# add_packages FOLDER PACKAGE...: unpacks what the list in FOLDER/packages lacks. Each step checks the one
# before it, because `set -e` does not hold in a function whose status is tested.
add_packages() (
    local folder=$1 plan='' missing downloads
    shift
    touch "$folder/packages"
    if [ "$(id -u)" = 0 ]; then apt-get update -qq || exit; fi
    [ -n "${ONLY:-}" ] || plan=$(apt-get install --simulate --no-install-recommends "$@") || exit
    mapfile -t missing < <({ printf '%s\n' "$@" && awk '/^Inst / { print $2 }' <<<"$plan"; } | sort -u | grep -vxFf "$folder/packages")
    ((${#missing[@]})) || exit 0
    echo "unpacking ${#missing[@]} packages for $1 into $folder" >&2
    downloads=$(mktemp -d) && cd "$downloads" || exit
    trap 'rm -r "$downloads"' EXIT
    apt-get download -qq -o APT::Sandbox::User="$(id -un)" "${missing[@]}" || exit
    if [ -n "${ONLY:-}" ]; then
        dpkg-deb --fsys-tarfile ./*.deb | tar -xC "$folder" --wildcards -T <(tr ' ' '\n' <<<"$ONLY")
    else
        printf '%s\0' ./*.deb | xargs -0 -P 2 -I {} dpkg-deb -x {} "$folder"
    fi && printf '%s\n' "${missing[@]}" >>"$folder/packages"
)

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
        RUSTC_BOOTSTRAP=1 "$root/usr/bin/cargo" "$command" --target "$CROSS_TARGET" -Zbuild-std="${STANDARD_CRATES:-core}" "$@"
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

# host_library: the same for this machine, optimised. Its panics would name the builder's home folder.
host_library() {
    (cd "$root" && CARGO_TARGET_DIR=target/firmware CARGO_ENCODED_RUSTFLAGS="--remap-path-prefix=$cargo_home=cargo" \
        cargo build --quiet --release -p pufkit-ffi)
}

# machine_flags: prints gcc's options for the processor of CROSS_TARGET.
machine_flags() {
    case $CROSS_TARGET in
    riscv*) echo -march=rv32imc -mabi=ilp32 ;;
    thumbv6m*) echo -mcpu=cortex-m0plus -mthumb ;;
    thumbv8m*hf) echo -mcpu=cortex-m33 -mthumb -mfloat-abi=hard -mfpu=fpv5-sp-d16 ;;
    thumbv8m*) echo -mcpu=cortex-m33 -mthumb -mfloat-abi=soft ;;
    *hf) echo -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 ;;
    *) echo -mcpu=cortex-m4 -mthumb -mfloat-abi=soft ;;
    esac
}

# shellcheck disable=SC2046 # One word an option.
machine_gcc() { cross_tool gcc $(machine_flags) "$@"; }

# runtime_libraries: prints the paths of newlib and libgcc for CROSS_TARGET. RISC-V has libgcc alone.
runtime_libraries() {
    local newlib
    if [[ $CROSS_TARGET != riscv* ]]; then
        newlib=$(machine_gcc -print-file-name=libc.a)
        if [ ! -f "$newlib" ]; then
            unpack newlib libnewlib-arm-none-eabi
            newlib=$tools/newlib/usr/lib/arm-none-eabi/newlib/$(machine_gcc -print-multi-directory)/libc.a
        fi
        echo "$newlib"
    fi
    machine_gcc -print-libgcc-file-name
}

# board_folder: prints where the memory.x of CROSS_TARGET's board is.
board_folder() {
    case $CROSS_TARGET in
    riscv*) echo "$root/firmware/c/riscv" ;;
    thumbv8m*) echo "$root/firmware/c/m33" ;;
    *) echo "$root/firmware" ;;
    esac
}

c_options=(-std=c11 -Os -Wall -Wextra -Werror -ffunction-sections -ffreestanding
    -I . -I "$root/crates/pufkit-ffi/include")

device_object() { machine_gcc "${c_options[@]}" -c "$@"; }

# device_cc ARGUMENT...: compiles C, and links it with the library that device_library built. That comes
# after the arguments, and before the archives in `linked_last`. A memory.x here replaces the board's.
linked_last=() linker_script=$root/firmware/c/link.ld
device_cc() {
    machine_gcc "${c_options[@]}" -nostdlib "$@" "$root/target/firmware/$CROSS_TARGET/device/libpufkit_ffi.a" \
        "${linked_last[@]}" -L . -L "$(board_folder)" -L "$root/firmware/c" -T "$linker_script" \
        "-Wl,--gc-sections,-z,noexecstack${PUFKIT_LINK:+,$PUFKIT_LINK}"
}

# emulate FILE ARGUMENT...: boots the emulated board for CROSS_TARGET.
emulate() {
    local board
    case $CROSS_TARGET in
    riscv*) board=(riscv qemu-system-riscv32 -machine virt -bios none -cpu 'rv32,a=false,f=false,d=false') ;;
    thumbv6m*) board=(qemu qemu-system-arm -machine microbit -global "nrf51-soc.sram-size=${RAM_BYTES:-131072}") ;;
    thumbv8m*) board=(qemu qemu-system-arm -machine mps2-an505) ;;
    *) board=(qemu qemu-system-arm -machine mps2-an386) ;;
    esac
    tool "${board[@]}" -display none -serial none -monitor none -semihosting -kernel "$@"
}
