setenv sector 47000000
setenv kernel_address 48000000
setenv initrd_address 50000000
