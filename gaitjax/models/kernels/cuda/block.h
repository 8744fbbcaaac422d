// How a block of threads shares its work.
//
// A kernel is a series of phases. A phase is a number of items that do not depend on each other,
// and all threads wait at its end. Only this file knows of threads, so a plain C++ compiler builds
// the same kernels for a CPU, where the tests run them.
#pragma once

#include <cmath>
#include <cstdint>

#ifdef __CUDACC__
#define DEVICE __device__ __forceinline__
#define UNROLLED _Pragma("unroll")
#define UNROLLED_TWICE _Pragma("unroll 2")
#define ROLLED _Pragma("unroll 1")
#else
#define DEVICE inline
#define UNROLLED
#define UNROLLED_TWICE
#define ROLLED
#endif

namespace gaitjax {

constexpr int kThreads = GAITJAX_THREADS;
constexpr int kWarp = 32;

constexpr int parts_of(int count, int size) { return (count + size - 1) / size; }

// Calls `work(item)` for each item of a phase.
template <int kItems, class Work>
DEVICE void each(Work work) {
#ifdef __CUDACC__
  ROLLED for (int item = threadIdx.x; item < kItems; item += kThreads) work(item);
  __syncthreads();
#else
  // Backwards, so that an item that reads an earlier one's result fails the tests.
  for (int item = kItems - 1; item >= 0; --item) work(item);
#endif
}

// A phase that calls `keep(item, fetch(item))`. All fetches start first, so their waits overlap.
template <int kItems, class Fetch, class Keep>
DEVICE void each_fetched(Fetch fetch, Keep keep) {
  constexpr int kTurns = parts_of(kItems, kThreads);
  each<kThreads>([&](int thread) {
    decltype(fetch(0)) values[kTurns];
    UNROLLED for (int turn = 0; turn < kTurns; ++turn) {
      const int item = turn * kThreads + thread;
      values[turn] = fetch(item < kItems ? item : 0);
    }
    UNROLLED for (int turn = 0; turn < kTurns; ++turn) {
      const int item = turn * kThreads + thread;
      if (item < kItems) keep(item, values[turn]);
    }
  });
}

// How many threads can share each of so many tasks: a power of two, within one warp.
constexpr int threads_for_each(int tasks) {
  int threads = 1;
  while (threads < kWarp && 2 * threads * tasks <= kThreads) threads *= 2;
  return threads;
}

// A phase of tasks that each add up `kSums` numbers over `kRows` rows, always in the same order.
// `add(task, first, stop, sums)` adds some rows, of which the first is even, and
// `keep(task, index, sum)` takes a total.
template <int kTasks, int kSums, int kRows, class Add, class Keep>
DEVICE void each_sum(Add add, Keep keep) {
  constexpr int kSlices = threads_for_each(kTasks);
  constexpr int kSliceRows = 2 * parts_of(kRows, 2 * kSlices);
  const auto add_slice = [&](int task, int slice, float* sums) {
    const int stop = (slice + 1) * kSliceRows;
    add(task, slice * kSliceRows, stop < kRows ? stop : kRows, sums);
  };
#ifdef __CUDACC__
  constexpr int kWarpTasks = kWarp / kSlices;
  each<parts_of(kTasks, kWarpTasks) * kWarp>([&](int item) {
    const int task = item / kWarp * kWarpTasks + item % kWarpTasks;
    const int slice = item % kWarp / kWarpTasks;
    float sums[kSums] = {};
    if (task < kTasks) add_slice(task, slice, sums);
    UNROLLED for (int index = 0; index < kSums; ++index) {
      UNROLLED for (int apart = kWarpTasks; apart < kWarp; apart *= 2) {
        sums[index] += __shfl_xor_sync(~0u, sums[index], apart);
      }
    }
    if (task < kTasks && slice == 0) {
      UNROLLED for (int index = 0; index < kSums; ++index) keep(task, index, sums[index]);
    }
  });
#else
  each<kTasks>([&](int task) {
    float sums[kSums] = {};
    for (int slice = 0; slice < kSlices; ++slice) add_slice(task, slice, sums);
    for (int index = 0; index < kSums; ++index) keep(task, index, sums[index]);
  });
#endif
}

#ifdef __CUDACC__
DEVICE float exponential(float x) { return __expf(x); }
DEVICE float inverse(float x) { return __fdividef(1, x); }
#else
DEVICE float exponential(float x) { return std::exp(x); }
DEVICE float inverse(float x) { return 1 / x; }
#endif

}  // namespace gaitjax
