// Runs a program for its output. Node's own way forks on the event loop, and waits there until it has loaded.
#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <csignal>
#include <vector>

#include "addon.h"
#include "arguments.h"
#include "background.h"
#include "system.h"

namespace talkburst {
namespace {

using Clock = std::chrono::steady_clock;

constexpr size_t kMostOutput = size_t{1} << 24U;

// The words of a list in which each ends with a newline, as exec takes them. They point into `lines`.
std::vector<char*> Words(std::string& lines) {
  std::vector<char*> words;
  for (size_t at = 0, end = 0; (end = lines.find('\n', at)) != std::string::npos; at = end + 1) {
    lines[end] = '\0';
    words.push_back(&lines[at]);
  }
  words.push_back(nullptr);
  return words;
}

// Killed, if it still runs, when this goes.
class Child {
 public:
  Child(std::string command, const Descriptor& input, const Descriptor& output) {
    posix_spawn_file_actions_t files{};
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, input.fd(), STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&files, output.fd(), STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    // Node ignores SIGPIPE, which is what ends the child if this process goes first.
    posix_spawnattr_t attributes{};
    posix_spawnattr_init(&attributes);
    sigset_t all{};
    sigfillset(&all);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
    const auto words = Words(command);
    const int error = posix_spawnp(&id_, command.c_str(), &files, &attributes, words.data(), environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    if (error != 0) throw SystemError(error, "open");
  }

  ~Child() {
    if (id_ == 0) return;
    kill(id_, SIGKILL);
    waitpid(id_, nullptr, 0);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  // Throws if it has ended with a failure.
  bool HasEnded() {
    int status = 0;
    const pid_t ended = waitpid(id_, &status, WNOHANG);
    if (ended == 0) return false;
    id_ = 0;
    if (ended < 0 || status != 0) throw SystemError(ECHILD, "transfer");
    return true;
  }

 private:
  pid_t id_ = 0;
};

int MsUntil(Clock::time_point deadline) {
  const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()).count();
  if (left <= 0) throw SystemError(ETIMEDOUT, "transfer");
  return static_cast<int>(left);
}

std::string OutputOf(const std::string& command, const std::string& text, Clock::time_point deadline) {
  // A file, unlike a pipe, takes all of the input without a reader.
  const Descriptor input(memfd_create("input", MFD_CLOEXEC));
  if (pwrite(input.fd(), text.data(), text.size(), 0) < 0) throw SystemError(errno, "transfer");
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) < 0) throw SystemError(errno, "open");
  const Descriptor reader(ends[0]);
  Child child(command, input, Descriptor(ends[1]));

  std::string output;
  std::array<char, 16384> part{};
  for (pollfd ready{reader.fd(), POLLIN, 0};;) {
    if (poll(&ready, 1, MsUntil(deadline)) <= 0) continue;
    if (ready.revents == POLLHUP) break;
    output.append(part.data(), reader.Read(part.data(), part.size()));
    if (output.size() > kMostOutput) throw SystemError(EFBIG, "transfer");
  }
  while (!child.HasEnded()) poll(nullptr, 0, std::min(1, MsUntil(deadline)));
  return output;
}

Napi::Value RunProgram(const Napi::CallbackInfo& info) {
  const Arguments arguments(info);
  const std::string command = arguments.String(0, "command") + '\n';
  const std::string input = arguments.String(1, "input");
  const auto deadline = Clock::now() + std::chrono::milliseconds(arguments.Integer(2, "limitMs", 1, 60000));
  return FetchInBackground(
      info.Env(), [command, input, deadline] { return OutputOf(command, input, deadline); },
      [](Napi::Env env, const std::string& output) {
        return Napi::Buffer<char>::Copy(env, output.data(), output.size());
      });
}

}  // namespace

void ExportProgram(Napi::Env env, Napi::Object exports) {
  exports.Set("runProgram", Napi::Function::New<RunProgram>(env, "runProgram"));
}

}  // namespace talkburst
