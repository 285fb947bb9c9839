# Chooses a slot and boots it. Updates never replace this script, so it knows nothing of a slot but three names.
# The state is a U-Boot environment of one sector, kept twice; /usr/lib/talkburst/slots is its other half.

# Debian's kernel outgrows the room that some boards leave at kernel_addr_r, so all goes above ramdisk_addr_r.
setexpr kernel_at ${ramdisk_addr_r} + 0x1fffff
setexpr kernel_at ${kernel_at} / 0x200000
setexpr kernel_at ${kernel_at} * 0x200000
setexpr scratch ${kernel_at} + 0x4000000

setenv read_state '${devtype} read ${scratch} ${sector} 1 && env import -c ${scratch} 0x200 good spare trial tries'
setenv load_args 'load ${devtype} ${part} ${scratch} boot.env && env import -t ${scratch} ${filesize} slot_args && setenv bootargs ${slot_args} rauc.slot=${slot} ${mark}'
setenv load_linux 'load ${devtype} ${part} ${kernel_at} Image && load ${devtype} ${part} ${scratch} initramfs'
setenv start_linux 'booti ${kernel_at} ${scratch}:${filesize} ${fdt_addr}'
setenv find_slot 'if test ${slot} = A; then setenv part ${devnum}:2; else setenv part ${devnum}:3; fi'
setenv start_slot 'echo Talkburst: booting slot ${slot} ${mark}; run find_slot load_args load_linux start_linux'

${devtype} dev ${devnum}
setenv sector 0x800
if run read_state; then
  true
else
  setenv sector 0x2000
  if run read_state; then
    true
  else
    echo Talkburst: both copies of the boot state are damaged
    setenv good A
    setenv spare B
    setenv trial none
  fi
fi

# Only a trial writes, so no number of pulled batteries wears out a proven slot.
if test ${trial} != none && test ${tries} -gt 0; then
  setexpr tries ${tries} - 1
  mw.b ${scratch} 0 0x200
  env export -c -s 0x200 ${scratch} good spare trial tries
  # A try that cannot be counted could be repeated for ever.
  if ${devtype} write ${scratch} 0x800 1; then
    ${devtype} write ${scratch} 0x2000 1
    setenv slot ${trial}
    setenv mark talkburst.trial
    run start_slot
  fi
fi

setenv mark
setenv slot ${good}
run start_slot
if test ${spare} != none; then
  setenv slot ${spare}
  run start_slot
fi
echo Talkburst: no slot boots. Flash the image again.
sleep 10
reset
