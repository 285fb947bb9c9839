// An ALSA plugin that acts like a card's mixer. Each file in FOLDER/controls is a control of that name, and
// holds its value: 0 or 1 for a "Switch", else 0 to 100. These files in FOLDER bring faults:
//   unplugged  opening fails with ENODEV     stuck   writes fail with EIO
//   slow       opening waits until the file goes
#include <alsa/asoundlib.h>
#include <alsa/control_external.h>
#include <dirent.h>

typedef struct {
  snd_ctl_ext_t ext;
  int folder;
  int controls;
  int count;
  struct dirent** names;
} Mixer;

static int switched(int folder, const char* name) { return faccessat(folder, name, F_OK, 0) == 0; }
static int visible(const struct dirent* entry) { return entry->d_name[0] != '.'; }
static Mixer* of(snd_ctl_ext_t* ext) { return ext->private_data; }
static const char* name_of(snd_ctl_ext_t* ext, snd_ctl_ext_key_t key) { return of(ext)->names[key]->d_name; }
static int count(snd_ctl_ext_t* ext) { return of(ext)->count; }

static int list(snd_ctl_ext_t* ext, unsigned offset, snd_ctl_elem_id_t* id) {
  snd_ctl_elem_id_set_interface(id, SND_CTL_ELEM_IFACE_MIXER);
  snd_ctl_elem_id_set_name(id, name_of(ext, offset));
  return 0;
}

static snd_ctl_ext_key_t find(snd_ctl_ext_t* ext, const snd_ctl_elem_id_t* id) {
  for (int key = 0; key < count(ext); key++) {
    if (strcmp(name_of(ext, key), snd_ctl_elem_id_get_name(id)) == 0) return key;
  }
  return SND_CTL_EXT_KEY_NOT_FOUND;
}

static int describe(snd_ctl_ext_t* ext, snd_ctl_ext_key_t key, int* type, unsigned* access, unsigned* values) {
  *type = strstr(name_of(ext, key), "Switch") ? SND_CTL_ELEM_TYPE_BOOLEAN : SND_CTL_ELEM_TYPE_INTEGER;
  *access = SND_CTL_EXT_ACCESS_READWRITE;
  *values = 1;
  return 0;
}

static int range(snd_ctl_ext_t* ext, snd_ctl_ext_key_t key, long* lowest, long* highest, long* step) {
  *lowest = 0, *highest = 100, *step = 1;
  return 0;
}

static int get(snd_ctl_ext_t* ext, snd_ctl_ext_key_t key, long* value) {
  char text[8] = "";
  const int file = openat(of(ext)->controls, name_of(ext, key), O_RDONLY | O_CLOEXEC);
  const int result = read(file, text, sizeof text - 1) < 0 ? -errno : 0;
  *value = atol(text);
  return close(file), result;
}

static int set(snd_ctl_ext_t* ext, snd_ctl_ext_key_t key, long* value) {
  if (switched(of(ext)->folder, "stuck")) return -EIO;
  // Padded and not truncated, so that a reader never finds it empty.
  const int file = openat(of(ext)->controls, name_of(ext, key), O_WRONLY | O_CLOEXEC);
  dprintf(file, "%-3ld", *value);
  return close(file), 1;
}

static int no_event(snd_ctl_ext_t* ext, snd_ctl_elem_id_t* id, unsigned* mask) { return -EAGAIN; }

static void release(snd_ctl_ext_t* ext) {
  Mixer* mixer = of(ext);
  while (mixer->count > 0) free(mixer->names[--mixer->count]);
  free(mixer->names);
  close(mixer->controls);
  close(mixer->folder);
  free(mixer);
}

static const snd_ctl_ext_callback_t callbacks = {.elem_count = count,
                                                 .elem_list = list,
                                                 .find_elem = find,
                                                 .get_attribute = describe,
                                                 .get_integer_info = range,
                                                 .read_integer = get,
                                                 .write_integer = set,
                                                 .read_event = no_event,
                                                 .close = release};

SND_CTL_PLUGIN_DEFINE_FUNC(fakemixer) {
  const char* path = "";
  snd_config_t* node;
  if (snd_config_search(conf, "folder", &node) == 0) snd_config_get_string(node, &path);
  const int folder = open(path, O_DIRECTORY | O_CLOEXEC);
  while (switched(folder, "slow")) usleep(5000);
  if (switched(folder, "unplugged")) return close(folder), -ENODEV;

  Mixer* mixer = calloc(1, sizeof *mixer);
  mixer->folder = folder;
  mixer->controls = openat(folder, "controls", O_DIRECTORY | O_CLOEXEC);
  mixer->count = scandirat(folder, "controls", &mixer->names, visible, alphasort);
  mixer->ext = (snd_ctl_ext_t){
      .version = SND_CTL_EXT_VERSION, .poll_fd = -1, .callback = &callbacks, .private_data = mixer};
  const int error = snd_ctl_ext_create(&mixer->ext, name, mode);
  *handlep = mixer->ext.handle;
  return error;
}

SND_CTL_PLUGIN_SYMBOL(fakemixer)
