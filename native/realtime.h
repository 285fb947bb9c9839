#pragma once

namespace talkburst {

// Above ordinary work, and below the kernel's interrupt threads and the sound servers.
constexpr int kDevicePriority = 10;

// Puts the calling thread in real time, at `priority` or the highest allowed. Without the right to, it
// changes nothing.
void AskForRealTime(int priority);

// While one of these exists, the event loop that made it runs in real time, just below the devices'
// threads: speech passes through it every 10 ms, and a busy core would make it wait for longer.
class RealTimeScope {
 public:
  // A garbage collection waits for V8's threads, so those that exist now are raised with the loop.
  static void RecordHelperThreads();

  RealTimeScope();
  ~RealTimeScope();
  RealTimeScope(const RealTimeScope&) = delete;
  RealTimeScope& operator=(const RealTimeScope&) = delete;
};

}  // namespace talkburst
