#include "realtime.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <vector>

namespace talkburst {
namespace {

constexpr int kLoopPriority = 5;
constexpr int kHelperPriority = 4;

struct Loop {
  unsigned holders = 0;
  std::vector<pid_t> helpers;
  std::vector<pid_t> raised;
};

Loop& ThisLoop() {
  thread_local Loop loop;
  return loop;
}

bool Schedule(pid_t thread, int policy, int priority) {
  sched_param parameters{};
  parameters.sched_priority = priority;
  // The number of a thread that has ended may be another program's by now.
  return tgkill(getpid(), thread, 0) == 0 && sched_setscheduler(thread, policy, &parameters) == 0;
}

bool ScheduleWithinLimit(pid_t thread, int policy, int priority) {
  if (Schedule(thread, policy, priority)) return true;
  rlimit allowed{};
  if (getrlimit(RLIMIT_RTPRIO, &allowed) != 0 || allowed.rlim_cur == 0) return false;
  return Schedule(thread, policy,
                  static_cast<int>(std::min(allowed.rlim_cur, static_cast<rlim_t>(priority))));
}

// A policy that the user has chosen stands. Children, such as the speech synthesiser, do not inherit ours.
void Raise(Loop& loop, pid_t thread, int priority) {
  if ((sched_getscheduler(thread) & ~SCHED_RESET_ON_FORK) != SCHED_OTHER) return;
  if (ScheduleWithinLimit(thread, SCHED_RR | SCHED_RESET_ON_FORK, priority)) loop.raised.push_back(thread);
}

}  // namespace

void AskForRealTime(int priority) { ScheduleWithinLimit(gettid(), SCHED_FIFO, priority); }

void RealTimeScope::RecordHelperThreads() {
  std::error_code ignored;
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task", ignored)) {
    ThisLoop().helpers.push_back(std::stoi(task.path().filename()));
  }
}

RealTimeScope::RealTimeScope() {
  Loop& loop = ThisLoop();
  if (loop.holders++ > 0) return;
  Raise(loop, gettid(), kLoopPriority);
  if (loop.raised.empty()) return;
  for (const pid_t helper : loop.helpers) Raise(loop, helper, kHelperPriority);
}

RealTimeScope::~RealTimeScope() {
  Loop& loop = ThisLoop();
  if (--loop.holders > 0) return;
  // Only a privileged thread may clear the flag.
  for (const pid_t thread : loop.raised) Schedule(thread, SCHED_OTHER | SCHED_RESET_ON_FORK, 0);
  loop.raised.clear();
}

}  // namespace talkburst
