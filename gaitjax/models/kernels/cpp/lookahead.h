// A tape is far larger than a core's cache. While one tile's products keep the multipliers busy,
// the memory is idle, so they ask for the next tile's part of the tape a few lines at a time.
#pragma once

#include "vectors.h"

namespace gaitjax {

class Lookahead {
 public:
  static Lookahead& of_this_thread() {
    thread_local Lookahead own;
    return own;
  }

  // Forgets what was wanted, and has not been fetched.
  static Lookahead& anew() {
    Lookahead& own = of_this_thread();
    own.count_ = 0;
    return own;
  }

  // Adds `count` values at an offset from `from`. As nothing is read, they need not exist.
  template <class T>
  Lookahead& want(const T* from, Index offset, Index count) {
    const std::uintptr_t first = std::uintptr_t(from) + offset * sizeof(T);
    if (from && count_ < kMostRanges) ranges_[count_++] = {first, first + count * sizeof(T)};
    return *this;
  }

  void fetch(Index lines) {
    if (count_ == 0) return;
    auto& [next, end] = ranges_[count_ - 1];
    const std::uintptr_t stop = std::min<std::uintptr_t>(end, next + lines * kLineBytes);
    for (std::uintptr_t at = next; at < stop; at += kLineBytes) {
      __builtin_prefetch(reinterpret_cast<const void*>(at), 0, 2);
    }
    next = stop;
    if (stop == end) --count_;
  }

 private:
  static constexpr Index kLineBytes = 64, kMostRanges = 5;
  std::pair<std::uintptr_t, std::uintptr_t> ranges_[kMostRanges];
  int count_ = 0;
};

}  // namespace gaitjax
