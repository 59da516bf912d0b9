# shellcheck shell=sh disable=SC2034
# The two slots, for every script that may leave the running one or change the spare.

if grep -q rauc.slot=A "${FUNDUSGATE_ROOT:-}/proc/cmdline"; then slot=A spare=B; else slot=B spare=A; fi
# As boot-attempts-primary in RAUC's system.conf.
trial_attempts=3

# device_of SLOT
device_of() {
    echo "${FUNDUSGATE_ROOT:-}/dev/fundusgate/$(echo "$1" | tr AB ab)"
}

# attempts SLOT
attempts() {
    fw_printenv -n "BOOT_$1_LEFT"
}

# The boot script gives attempts even to a slot that is out of the order.
spare_can_boot() {
    [ "$(attempts $spare)" -gt 0 ] && [ "$(fw_printenv -n BOOT_ORDER)" != $slot ]
}

spare_boots_next() {
    spare_can_boot && [ "$(fw_printenv -n BOOT_ORDER)" = "$spare $slot" ]
}

# A slot that has worked before stays up, as does one with nothing to go back to: it may still take images.
may_go_back() {
    [ "$(attempts $slot)" -lt $trial_attempts ] && spare_can_boot
}

# go_back WHY
go_back() {
    echo "slot $slot $1: going back to slot $spare"
    fw_setenv "BOOT_${slot}_LEFT" 0
    systemctl --no-block reboot
}

retire_spare() {
    fw_setenv BOOT_ORDER $slot && fw_setenv "BOOT_${spare}_LEFT" 0
}

# spare_has SCRIPT
spare_has() {
    debugfs -R "stat /usr/libexec/fundusgate/$1" "$(device_of $spare)" 2>/dev/null | grep -q Inode:
}
