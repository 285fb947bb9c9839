// An ALSA plugin that acts like a fussy card: one rate, one format, and faults on request.
// It records from FOLDER/mic.raw and plays to FOLDER/speaker.raw. Other files there are switches:
//   unplugged  opening and transfers fail with ENODEV    slow     opening waits until the file goes
//   short      a write takes at most 90 frames           suspend  one transfer fails with ESTRPIPE
//   xrun       the next time it is late is one           frozen   the card's clock stands still
//   busy       opening fails with EBUSY
// It keeps a file named "open" there while it is open.
// Without "xrun" its clock waits for a late program, so a busy machine changes nothing that is heard.
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <sys/stat.h>
#include <sys/timerfd.h>

typedef struct {
  snd_pcm_ioplug_t io;
  int folder;
  int sound;
  struct timespec started;
  long moved;
  long position;
  long slipped;
} Card;

static int switched(int folder, const char* name) { return faccessat(folder, name, F_OK, 0) == 0; }

static int tick(snd_pcm_ioplug_t* io, long ns) {
  const struct itimerspec period = {{0, ns}, {0, ns}};
  return timerfd_settime(io->poll_fd, 0, &period, NULL);
}

static int prepare(snd_pcm_ioplug_t* io) {
  Card* card = io->private_data;
  card->moved = card->position = card->slipped = 0;
  return 0;
}

static int start(snd_pcm_ioplug_t* io) {
  clock_gettime(CLOCK_MONOTONIC, &((Card*)io->private_data)->started);
  return tick(io, 1000000000L * io->period_size / io->rate);
}

static int stop(snd_pcm_ioplug_t* io) { return tick(io, 0); }

static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t* io) {
  Card* card = io->private_data;
  if (io->state != SND_PCM_STATE_RUNNING || switched(card->folder, "frozen")) return card->position;
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  const double seconds = now.tv_sec - card->started.tv_sec + (now.tv_nsec - card->started.tv_nsec) / 1e9;
  const long limit = card->moved + (io->stream == SND_PCM_STREAM_CAPTURE ? io->buffer_size : 0) - 1;
  card->position = (long)(seconds * io->rate) - card->slipped;
  if (card->position > limit) {
    if (unlinkat(card->folder, "xrun", 0) == 0) return -EPIPE;
    card->slipped += card->position - limit;
    card->position = limit;
  }
  return card->position;
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t* io, const snd_pcm_channel_area_t* areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t frames) {
  Card* card = io->private_data;
  if (switched(card->folder, "unplugged")) return -ENODEV;
  if (unlinkat(card->folder, "suspend", 0) == 0) snd_pcm_ioplug_set_state(io, SND_PCM_STATE_SUSPENDED);
  if (io->state == SND_PCM_STATE_SUSPENDED) return -ESTRPIPE;
  const size_t frame_bytes = areas->step / 8;
  char* bytes = (char*)areas->addr + offset * frame_bytes;
  if (io->stream == SND_PCM_STREAM_CAPTURE) {
    snd_pcm_format_set_silence(io->format, bytes, frames * io->channels);
    if (read(card->sound, bytes, frames * frame_bytes) < 0) return -errno;
  } else {
    if (switched(card->folder, "short")) {
      // alsa-lib would carry on by itself after a part, so every other call takes nothing.
      static int full;
      if ((full = !full)) return -EAGAIN;
      if (frames > 90) frames = 90;
    }
    if (write(card->sound, bytes, frames * frame_bytes) < 0) return -errno;
  }
  card->moved += frames;
  return frames;
}

static int revents(snd_pcm_ioplug_t* io, struct pollfd* fds, unsigned count, unsigned short* events) {
  uint64_t ticks;
  const int ready = io->stream == SND_PCM_STREAM_CAPTURE ? POLLIN : POLLOUT;
  *events = read(io->poll_fd, &ticks, sizeof ticks) > 0 ? ready : 0;
  return 0;
}

static int release(snd_pcm_ioplug_t* io) {
  Card* card = io->private_data;
  unlinkat(card->folder, "open", 0);
  close(io->poll_fd);
  close(card->sound);
  close(card->folder);
  free(card);
  return 0;
}

static const snd_pcm_ioplug_callback_t callbacks = {.prepare = prepare,
                                                    .start = start,
                                                    .stop = stop,
                                                    .pointer = pointer,
                                                    .transfer = transfer,
                                                    .poll_revents = revents,
                                                    .close = release};

static const char* setting(snd_config_t* config, const char* key) {
  const char* value = "";
  snd_config_t* node;
  if (snd_config_search(config, key, &node) == 0) snd_config_get_string(node, &value);
  return value;
}

static void only(Card* card, int parameter, unsigned value) {
  snd_pcm_ioplug_set_param_list(&card->io, parameter, 1, &value);
}

SND_PCM_PLUGIN_DEFINE_FUNC(fakecard) {
  const int folder = open(setting(conf, "folder"), O_DIRECTORY | O_CLOEXEC);
  while (switched(folder, "slow")) usleep(5000);
  const int refusal = switched(folder, "unplugged") ? -ENODEV : switched(folder, "busy") ? -EBUSY : 0;
  if (refusal) return close(folder), refusal;

  Card* card = calloc(1, sizeof *card);
  card->folder = folder;
  card->sound = stream == SND_PCM_STREAM_CAPTURE
                    ? openat(folder, "mic.raw", O_RDONLY | O_CREAT | O_CLOEXEC, 0600)
                    : openat(folder, "speaker.raw", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
  card->io = (snd_pcm_ioplug_t){.version = SND_PCM_IOPLUG_VERSION,
                                .name = "fake card",
                                .flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA,
                                .callback = &callbacks,
                                .private_data = card,
                                .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC),
                                .poll_events = POLLIN};
  const int error = snd_pcm_ioplug_create(&card->io, name, stream, mode);
  if (error < 0) return error;
  mknodat(folder, "open", S_IFREG | 0600, 0);
  only(card, SND_PCM_IOPLUG_HW_ACCESS, SND_PCM_ACCESS_RW_INTERLEAVED);
  only(card, SND_PCM_IOPLUG_HW_FORMAT, snd_pcm_format_value(setting(conf, "format")));
  only(card, SND_PCM_IOPLUG_HW_CHANNELS, atoi(setting(conf, "channels")));
  only(card, SND_PCM_IOPLUG_HW_RATE, atoi(setting(conf, "rate")));
  snd_pcm_ioplug_set_param_minmax(&card->io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 64, 1 << 16);
  snd_pcm_ioplug_set_param_minmax(&card->io, SND_PCM_IOPLUG_HW_PERIODS, 2, 64);
  *pcmp = card->io.pcm;
  return 0;
}

SND_PCM_PLUGIN_SYMBOL(fakecard)
