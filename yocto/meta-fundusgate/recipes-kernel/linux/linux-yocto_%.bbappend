FILESEXTRAPATHS:prepend:fundusgate := "${FUNDUSGATE_TOP}/yocto/meta-fundusgate/recipes-kernel/linux/files:"

SRC_URI:append:fundusgate = " file://fundusgate.cfg"
