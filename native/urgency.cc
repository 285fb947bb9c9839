#include "urgency.h"

#include <sched.h>
#include <sys/resource.h>

#include <algorithm>

namespace talkburst {
namespace {

constexpr int kLoopPriority = 5;

struct Loop {
  unsigned holders = 0;
  bool raised = false;
};

Loop& ThisLoop() {
  thread_local Loop loop;
  return loop;
}

bool Schedule(int policy, int priority) {
  sched_param parameters{};
  parameters.sched_priority = priority;
  return sched_setscheduler(0, policy, &parameters) == 0;
}

}  // namespace

bool AskForRealTime(int policy, int priority) {
  if (Schedule(policy, priority)) return true;
  rlimit allowed{};
  if (getrlimit(RLIMIT_RTPRIO, &allowed) != 0 || allowed.rlim_cur == 0) return false;
  return Schedule(policy, static_cast<int>(std::min(allowed.rlim_cur, static_cast<rlim_t>(priority))));
}

Urgency::Urgency() {
  Loop& loop = ThisLoop();
  // A policy that the user has chosen stands. Children, such as the speech synthesiser, do not inherit ours.
  if (loop.holders++ > 0 || (sched_getscheduler(0) & ~SCHED_RESET_ON_FORK) != SCHED_OTHER) return;
  loop.raised = AskForRealTime(SCHED_RR | SCHED_RESET_ON_FORK, kLoopPriority);
}

Urgency::~Urgency() {
  Loop& loop = ThisLoop();
  if (--loop.holders > 0 || !loop.raised) return;
  // Only a privileged thread may clear the flag.
  Schedule(SCHED_OTHER | SCHED_RESET_ON_FORK, 0);
  loop.raised = false;
}

}  // namespace talkburst
