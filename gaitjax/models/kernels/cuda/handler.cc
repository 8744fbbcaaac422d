// Hands XLA's calls to the kernels, each of which is a library of its own (see launch.h).
#include <map>
#include <mutex>
#include <string>

#include "xla/ffi/api/ffi.h"

namespace {

namespace ffi = xla::ffi;

constexpr size_t kMostArrays = 5;
using Launch = const char* (*)(float* const* arrays, int64_t entries, int batch, bool backward,
                               void* stream);

std::mutex lock;
std::map<std::string, Launch, std::less<>> launches;

Launch named(std::string_view name) {
  const std::lock_guard<std::mutex> guard(lock);
  const auto found = launches.find(name);
  return found == launches.end() ? nullptr : found->second;
}

// `first_size` is the first argument's size without the axes that `vmap` has put before it.
ffi::Error on_stream(void* stream, ffi::RemainingArgs arguments, ffi::RemainingRets results,
                     std::string_view name, int64_t first_size, int64_t batch, bool backward) {
  const Launch launch = named(name);
  const size_t count = arguments.size() + results.size();
  if (!launch || count > kMostArrays) {
    return ffi::Error::InvalidArgument("gaitjax has no such kernel: " + std::string(name));
  }
  float* arrays[kMostArrays] = {};
  for (size_t index = 0; index < count; ++index) {
    const ffi::AnyBuffer buffer =
        index < arguments.size() ? arguments.get<ffi::AnyBuffer>(index).value()
                                 : *results.get<ffi::AnyBuffer>(index - arguments.size()).value();
    if (buffer.element_type() != ffi::F32) {
      return ffi::Error::InvalidArgument("gaitjax's kernels take float32");
    }
    if (buffer.element_count()) arrays[index] = buffer.typed_data<float>();
  }
  const int64_t entries = arguments.get<ffi::AnyBuffer>(0)->element_count() / first_size;
  const char* failure = launch(arrays, entries, batch, backward, stream);
  return failure ? ffi::Error::Internal(std::string(name) + ": " + failure) : ffi::Error::Success();
}

ffi::Error on_cpu(ffi::RemainingArgs arguments, ffi::RemainingRets results, std::string_view name,
                  int64_t first_size, int64_t batch, bool backward) {
  return on_stream(nullptr, arguments, results, name, first_size, batch, backward);
}

template <class Binding>
auto with_arguments(Binding binding) {
  return std::move(binding)
      .RemainingArgs()
      .RemainingRets()
      .template Attr<std::string_view>("kernel")
      .template Attr<int64_t>("first_size")
      .template Attr<int64_t>("batch")
      .template Attr<bool>("backward");
}

}  // namespace

// The trait lets XLA record a whole training step as one CUDA graph.
XLA_FFI_DEFINE_HANDLER_SYMBOL(gaitjax_on_gpu, on_stream,
                              with_arguments(ffi::Ffi::Bind().Ctx<ffi::PlatformStream<void*>>()),
                              {ffi::Traits::kCmdBufferCompatible});
XLA_FFI_DEFINE_HANDLER_SYMBOL(gaitjax_on_cpu, on_cpu, with_arguments(ffi::Ffi::Bind()));

extern "C" void gaitjax_add(const char* name, Launch launch) {
  const std::lock_guard<std::mutex> guard(lock);
  launches[name] = launch;
}
