#pragma once

namespace talkburst {

// Above ordinary work, and below the kernel's interrupt threads and the sound servers.
constexpr int kDevicePriority = 10;

// Puts the calling thread in real time, at `priority` or the highest allowed. Without the right to, it
// changes nothing and returns false.
bool AskForRealTime(int policy, int priority);

// While one of these exists, the event loop that made it runs in real time, just below the devices'
// threads: speech passes through it every 10 ms, and a busy core would make it wait for longer.
class Urgency {
 public:
  Urgency();
  ~Urgency();
  Urgency(const Urgency&) = delete;
  Urgency& operator=(const Urgency&) = delete;
};

}  // namespace talkburst
