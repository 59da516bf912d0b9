SUMMARY = "The fundusgate appliance"
DESCRIPTION = "Two read-only root slots and a data partition, with the files of board/."
LICENSE = "CLOSED"

inherit core-image

IMAGE_FEATURES = "read-only-rootfs"
IMAGE_LINGUAS = ""
IMAGE_INSTALL = "\
    coreutils \
    dosfstools \
    dropbear \
    e2fsprogs-e2fsck \
    e2fsprogs-resize2fs \
    fundusgate \
    kernel-image \
    kernel-modules \
    libubootenv-bin \
    nftables \
    packagegroup-core-boot \
    rauc \
    rauc-service \
    ttf-lohit \
    tzdata \
    util-linux-mount \
    util-linux-partx \
    util-linux-sfdisk \
    "
# The first would mark a slot good whatever the daemon does. The second is only an example.
BAD_RECOMMENDATIONS += "rauc-mark-good rauc-conf"

IMAGE_FSTYPES = "ext4 wic wic.bmap"
WKS_FILE = "fundusgate.wks.in"
WIC_CREATE_EXTRA_ARGS = "--no-fstab-update"
IMAGE_BOOT_FILES:append = " boot.scr fundusgate-example.toml"
# The kernel is in the slots.
IMAGE_BOOT_FILES:remove = "${KERNEL_IMAGETYPE}"

# After the packages, as board/ replaces some of their files.
ROOTFS_POSTPROCESS_COMMAND:append = " install_board_files"

install_board_files() {
    if [ ! -f "${FUNDUSGATE_KEYS}/bundle-cert.pem" ]; then
        bbfatal "Set FUNDUSGATE_KEYS to the folder that tools/make-keys filled."
    fi
    ${FUNDUSGATE_TOP}/board/install ${IMAGE_ROOTFS} ${FUNDUSGATE_BOARD} ${FUNDUSGATE_KEYS}
    # fundusgate-ssh.service runs dropbear, and only when there is a key.
    ln -sf /dev/null ${IMAGE_ROOTFS}${sysconfdir}/systemd/system/dropbear.socket
}

do_rootfs[file-checksums] += "${FUNDUSGATE_TOP}/board:True ${FUNDUSGATE_KEYS}/bundle-cert.pem:True ${FUNDUSGATE_KEYS}/pack-key.pem:True"
do_image_wic[depends] += "fundusgate-boot:do_deploy u-boot:do_deploy"
