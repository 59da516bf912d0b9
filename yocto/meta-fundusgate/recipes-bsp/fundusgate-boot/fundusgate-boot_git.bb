SUMMARY = "The boot script and first boot state of fundusgate"
DESCRIPTION = "The U-Boot script that chooses between the two slots, and the other files of the boot partition."
SECTION = "bootloaders"
LICENSE = "CLOSED"

DEPENDS = "u-boot-tools-native"
PROVIDES = "u-boot-default-script"

# The sources are the checkout itself.
# nooelint: oelint.vars.fileextrapaths,oelint.vars.outofcontext
FILESEXTRAPATHS:prepend := "${FUNDUSGATE_TOP}:"

SRC_URI = "file://board"

S = "${UNPACKDIR}/board"
B = "${WORKDIR}/build"

inherit deploy nopackages

PACKAGE_ARCH = "${MACHINE_ARCH}"
COMPATIBLE_MACHINE = "^(qemuarm64|raspberrypi4-64)$"

do_compile() {
    ${S}/make-boot-files ${B} ${FUNDUSGATE_BOARD}
}

do_deploy() {
    install -m 0644 ${B}/boot.scr ${B}/boot-state.bin ${S}/fundusgate-example.toml ${DEPLOYDIR}
}

addtask deploy after do_compile before do_build
