// Makes an input device of the /dev/uinput that it is given as descriptor 3. Whoever holds that descriptor
// then writes the events, and unplugs the device by closing it.
// Usage: uinput NAME [TYPE CODE]...
#include <linux/uinput.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DEVICE = 3 };

int main(int count, char **words) {
  struct uinput_setup setup = {.id.bustype = BUS_USB};
  strncpy(setup.name, words[1], sizeof setup.name - 1);
  int failed = 0;
  for (int i = 2; i + 1 < count; i += 2) {
    const int type = atoi(words[i]);
    failed |= ioctl(DEVICE, UI_SET_EVBIT, type);
    failed |= ioctl(DEVICE, type == EV_KEY ? UI_SET_KEYBIT : UI_SET_RELBIT, atoi(words[i + 1]));
  }
  if (!failed && ioctl(DEVICE, UI_DEV_SETUP, &setup) == 0 && ioctl(DEVICE, UI_DEV_CREATE) == 0) return 0;
  perror("uinput");
  return 1;
}
