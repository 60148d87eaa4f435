// The few system calls that Node lacks. src/execute/addon.ts lists them with their types.
#include "../base/affinity.h"
#include "layout.h"

#include <cerrno>
#include <cstring>
#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/socket.h>
#include <unistd.h>

namespace {

[[noreturn]] void ThrowSystemError(Napi::Env env, const char *call) {
  throw Napi::Error::New(env, std::string(call) + ": " + std::strerror(errno));
}

int64_t IntegerArgument(const Napi::CallbackInfo &info, size_t index) {
  if (!info[index].IsNumber())
    throw Napi::TypeError::New(info.Env(), "argument " + std::to_string(index + 1) + " must be a number");
  return info[index].As<Napi::Number>().Int64Value();
}

int CreateFile(Napi::Env env, unsigned flags) {
  int fd = memfd_create("bunny", MFD_CLOEXEC | flags);
  if (fd < 0) ThrowSystemError(env, "memfd_create");
  return fd;
}

Napi::Value CreateMemoryFile(const Napi::CallbackInfo &info) {
  int fd = CreateFile(info.Env(), 0);
  if (info[0].ToBoolean()) fcntl(fd, F_SETFL, O_APPEND);
  return Napi::Number::New(info.Env(), fd);
}

Napi::Value CreateSharedMemory(const Napi::CallbackInfo &info) {
  Napi::Env env = info.Env();
  size_t size = IntegerArgument(info, 0);
  int fd = CreateFile(env, MFD_ALLOW_SEALING);
  // Sealed, so that a target cannot shrink the file and leave the engine to die of SIGBUS.
  void *memory = ftruncate(fd, size) == 0 && fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW) == 0
                     ? mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_NORESERVE, fd, 0)
                     : MAP_FAILED;
  if (memory == MAP_FAILED) {
    int reason = errno;
    close(fd);
    errno = reason;
    ThrowSystemError(env, "mapping shared memory");
  }
  Napi::Object result = Napi::Object::New(env);
  result["fd"] = fd;
  result["buffer"] = Napi::ArrayBuffer::New(env, memory, size, [size](Napi::Env, void *data) { munmap(data, size); });
  return result;
}

void Wipe(const Napi::CallbackInfo &info) {
  if (fallocate(IntegerArgument(info, 0), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, IntegerArgument(info, 1)) != 0)
    ThrowSystemError(info.Env(), "fallocate");
}

Napi::Value TryLock(const Napi::CallbackInfo &info) {
  // Some network file systems cannot lock a folder. That is no reason to refuse to work there.
  return Napi::Boolean::New(info.Env(),
                            flock(IntegerArgument(info, 0), LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK);
}

Napi::Value WatchReads(const Napi::CallbackInfo &info) {
  std::string path = info[0].ToString();
  int fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
  if (fd >= 0 && inotify_add_watch(fd, path.c_str(),
                                   IN_ACCESS | IN_CLOSE_NOWRITE | IN_MOVE_SELF | IN_DELETE_SELF | IN_ONESHOT) < 0) {
    close(fd);
    fd = -1;
  }
  return Napi::Number::New(info.Env(), fd);
}

Napi::Value CreateDoorbell(const Napi::CallbackInfo &info) {
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) ThrowSystemError(info.Env(), "socketpair");
  Napi::Object result = Napi::Object::New(info.Env());
  result["ours"] = ends[0];
  result["theirs"] = ends[1];
  return result;
}

void Ring(const Napi::CallbackInfo &info) { send(IntegerArgument(info, 0), "", 1, MSG_NOSIGNAL | MSG_DONTWAIT); }

Napi::Value AwaitRing(const Napi::CallbackInfo &info) {
  pollfd doorbell = {static_cast<int>(IntegerArgument(info, 0)), POLLIN, 0};
  bool is_open = true;
  int milliseconds = IntegerArgument(info, 1);
  cpu_set_t allowed;
  bool is_bound = info[2].IsNumber() && bunny_bind(IntegerArgument(info, 2), &allowed);
  int ready = poll(&doorbell, 1, milliseconds);
  if (is_bound) bunny_unbind(&allowed);
  if (ready > 0) {
    char rings[256];
    ssize_t got = recv(doorbell.fd, rings, sizeof rings, MSG_DONTWAIT);
    is_open = got > 0 || (got < 0 && (errno == EAGAIN || errno == EINTR));
  }
  return Napi::Boolean::New(info.Env(), is_open);
}

Napi::Value FixChildAddresses(const Napi::CallbackInfo &info) {
  int current = personality(0xffffffff);
  if (current >= 0) personality(info[0].ToBoolean() ? current | ADDR_NO_RANDOMIZE : current & ~ADDR_NO_RANDOMIZE);
  return Napi::Boolean::New(info.Env(), current >= 0 && (current & ADDR_NO_RANDOMIZE));
}

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports["createMemoryFile"] = Napi::Function::New(env, CreateMemoryFile);
  exports["createSharedMemory"] = Napi::Function::New(env, CreateSharedMemory);
  exports["wipe"] = Napi::Function::New(env, Wipe);
  exports["tryLock"] = Napi::Function::New(env, TryLock);
  exports["watchReads"] = Napi::Function::New(env, WatchReads);
  exports["createDoorbell"] = Napi::Function::New(env, CreateDoorbell);
  exports["ring"] = Napi::Function::New(env, Ring);
  exports["awaitRing"] = Napi::Function::New(env, AwaitRing);
  exports["fixChildAddresses"] = Napi::Function::New(env, FixChildAddresses);
  exports["layout"] = DescribeLayout(env);
  return exports;
}

} // namespace

NODE_API_MODULE(bunny, Init)
