// Offers one kernel to XLA. The file that includes this one has named it `gaitjax::Kernel`.
//
// A kernel is the layout of a block's shared memory, with `forward` and `backward`. Each takes the
// call's arguments and then its results, of which an empty one is null.
#pragma once

#include <algorithm>
#include <memory>

#include "tile.h"

namespace gaitjax {
namespace {

constexpr int kMostArrays = 5;
static_assert(sizeof(Kernel) <= GAITJAX_SHARED_BYTES, "gpu.py has counted too little memory");

struct Call {
  float* arrays[kMostArrays];
  int batch;
};

template <bool kBackward>
DEVICE void run_block(Kernel& kernel, const Call& call, unsigned block) {
  const unsigned tiles = parts_of(call.batch, kLanes);
  const Place place{block / tiles, int(block % tiles), call.batch};
  if constexpr (kBackward) {
    kernel.backward(call.arrays, place);
  } else {
    kernel.forward(call.arrays, place);
  }
}

#ifdef __CUDACC__
// Of all the blocks on a multiprocessor, so that each thread has 80 registers.
constexpr int kMostThreads = 768;
// Registers must not allow fewer blocks at once than an H100's shared memory does.
constexpr int kBlocksAtOnce =
    std::min<int>(228 * 1024 / (sizeof(Kernel) + 1024), kMostThreads / kThreads);

template <bool kBackward>
__global__ __launch_bounds__(kThreads, kBlocksAtOnce) void GAITJAX_NAME(const Call call) {
  extern __shared__ Lanes shared[];
  run_block<kBackward>(*reinterpret_cast<Kernel*>(shared), call, blockIdx.x);
}

// Returns what went wrong, or null.
template <bool kBackward>
const char* launch(const Call& call, unsigned blocks, void* stream) {
  const auto function = GAITJAX_NAME<kBackward>;
  cudaFuncSetAttribute(function, cudaFuncAttributeMaxDynamicSharedMemorySize, sizeof(Kernel));
  function<<<blocks, kThreads, sizeof(Kernel), static_cast<cudaStream_t>(stream)>>>(call);
  const cudaError_t error = cudaGetLastError();
  return error == cudaSuccess ? nullptr : cudaGetErrorString(error);
}
#else
template <bool kBackward>
const char* launch(const Call& call, unsigned blocks, void*) {
  const auto kernel = std::make_unique<Kernel>();
  for (unsigned block = 0; block < blocks; ++block) {
    // Shared memory starts with any content. These bytes are NaNs.
    std::fill_n(reinterpret_cast<unsigned char*>(kernel.get()), sizeof(Kernel), 0xFF);
    run_block<kBackward>(*kernel, call, block);
  }
  return nullptr;
}
#endif

}  // namespace
}  // namespace gaitjax

// `arrays` has `kMostArrays` pointers.
extern "C" const char* gaitjax_launch(float* const* arrays, std::int64_t entries, int batch,
                                      bool backward, void* stream) {
  using namespace gaitjax;
  Call call;
  std::copy_n(arrays, kMostArrays, call.arrays);
  call.batch = batch;
  const unsigned blocks = entries * parts_of(batch, kLanes);
  return backward ? launch<true>(call, blocks, stream) : launch<false>(call, blocks, stream);
}
