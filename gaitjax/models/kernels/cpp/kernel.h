// What a kernel gets and must provide. A kernel is a class with
//
//   Kernel(Settings&)               reads its sizes and options
//   Signature signature() const     the shapes that those imply
//   void forward(const Forward&)
//   void backward(const Backward&)
//
// bindings.cc holds every array to the signature before the kernel sees a pointer.
#pragma once

#include <stdexcept>

#include "activations.h"

namespace gaitjax {

inline void require(bool holds, const char* otherwise) {
  if (!holds) throw std::invalid_argument(otherwise);
}

// Multiplies sizes that no array has vouched for yet.
inline Index times(Index a, Index b) {
  Index result;
  require(!__builtin_mul_overflow(a, b, &result) && result < Index{1} << 40, "it is too large");
  return result;
}

// The whole numbers that describe a call, read in the order that primitives.py lists them.
class Settings {
 public:
  Settings(const Index* values, Index count) : next_(values), end_(values + count) {}

  bool done() const { return next_ == end_; }
  Index size() { return read(1, Index{1} << 28); }
  Index count() { return read(0, Index{1} << 28); }
  bool flag() { return read(0, 1); }
  Activation activation() { return Activation(read(0, Index(Activation::kSelu))); }

 private:
  Index read(Index least, Index most) {
    require(!done(), "a setting is missing");
    require(least <= *next_ && *next_ <= most, "a setting is out of range");
    return *next_++;
  }

  const Index *next_, *end_;
};

using Shape = std::vector<Index>;

// The first input is the activations, and the others are parameters. Only the first output has a
// gradient. The tape is what `forward` leaves for `backward`.
struct Signature {
  std::vector<Shape> inputs, outputs;
  Index tape_vectors;
};

struct Forward {
  const float* const* inputs;
  float* const* outputs;
  Vec* tape;
};

// `d_inputs[0]` is null if the activations are data, whose gradient nobody needs.
struct Backward {
  const float* const* inputs;
  const float* const* outputs;
  const float* d_output;
  const Vec* tape;
  float* const* d_inputs;
};

}  // namespace gaitjax
