# FAT does not survive power cuts well, so it is mounted only while needed, and read-only until there is work.

open_boot() {
  mount -t vfat -o "$1,nodev,nosuid,noexec,noatime,umask=077" /dev/talkburst/boot /boot
  trap 'umount /boot' EXIT
}

close_boot() {
  trap - EXIT
  umount /boot
}

open_boot_to_write() {
  /usr/sbin/fsck.fat -a /dev/talkburst/boot >/dev/null 2>&1 || echo "The boot partition needed repair."
  open_boot rw
}

# Whether the boot partition has a file with one of these names, in any letter case.
boot_has() {
  open_boot ro
  names=$(ls /boot)
  close_boot
  echo "$names" | grep -Eqix "$1"
}

# To the log, and to the file that the technician reads.
tell() {
  echo "$*" >>/boot/update.txt
  sync -f /boot
  echo "$*"
}
