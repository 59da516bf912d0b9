SUMMARY = "A signed update for the fundusgate appliance"
DESCRIPTION = "The root file system of fundusgate-image, as a RAUC bundle."
LICENSE = "CLOSED"

# The class takes everything from the image.
SRC_URI = ""

inherit bundle

require recipes-fundusgate/fundusgate/fundusgate-version.inc

RAUC_BUNDLE_COMPATIBLE = "fundusgate-${FUNDUSGATE_BOARD}"
RAUC_BUNDLE_FORMAT = "verity"
RAUC_BUNDLE_SLOTS = "rootfs"
RAUC_SLOT_rootfs = "fundusgate-image"
RAUC_SLOT_rootfs[fstype] = "ext4"

RAUC_CERT_FILE = "${FUNDUSGATE_KEYS}/bundle-cert.pem"
RAUC_KEY_FILE = "${FUNDUSGATE_KEYS}/bundle-signing.key"
