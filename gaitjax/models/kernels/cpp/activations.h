// Activations. Each gives its slope from its own output, so no input has to be kept.
#pragma once

#include "vectors.h"

namespace gaitjax {

// e^x for x up to 88, as 2^n times a polynomial whose relative error is 1e-7.
inline Vec exp(Vec x) {
  // Adding this rounds to a whole number, and leaves n with a float's bias in the lowest bits.
  constexpr float kRound = 12582912 + 127;
  x = at_least(x, splat(-87));
  const Vec rounded = x * 1.44269504f + kRound;
  const Vec r = x - (rounded - kRound) * 0.693147181f;
  const Vec square = r * r;  // In pairs of terms, fewer steps wait for each other.
  const Vec high =
      (0.00829031473f * r + 0.0418979300f) * square + (0.166676362f * r + 0.499991495f);
  const Vec power = high * square + (0.999999707f * r + 1);
  return power * Vec(Bits(rounded) << 23);
}

// A ratio of polynomials, fitted to within float32's rounding. Beyond its ends tanh rounds to 1.
inline Vec tanh(Vec x) {
  x = at_most(at_least(x, splat(-7.9f)), splat(7.9f));
  const Vec z = x * x;
  const Vec above =
      ((1.54277421e-08f * z + 2.20230967e-05f) * z + 0.00357898356f) * z + 0.134506136f;
  const Vec below =
      ((8.59869151e-07f * z + 0.000342363636f) * z + 0.0261922062f) * z + 0.467839416f;
  return (above * z + 0.999999994f) * x / (below * z + 1);
}

inline Vec sigmoid(Vec x) { return 0.5f * tanh(0.5f * x) + 0.5f; }

struct Linear {
  Vec operator()(Vec x) const { return x; }
  Vec slope(Vec) const { return splat(1); }
};

struct Relu {
  Vec operator()(Vec x) const { return at_least(x, Vec{}); }
  Vec slope(Vec y) const { return y > 0 ? splat(1) : Vec{}; }
};

struct ExponentialLinear {
  float scale, floor;
  Vec operator()(Vec x) const { return x > 0 ? scale * x : floor - floor * exp(x); }
  Vec slope(Vec y) const { return y > 0 ? splat(scale) : y - floor; }
};

constexpr ExponentialLinear kElu{1, -1};
constexpr ExponentialLinear kSelu{1.05070099f, -1.75809934f};

// In the order of `ACTIVATIONS` in primitives.py.
enum class Activation { kLinear, kRelu, kElu, kSelu };

// Calls `loop(activation)`, so that the choice is made outside the loop.
template <class Loop>
inline void with(Activation activation, Loop loop) {
  if (activation == Activation::kLinear) return loop(Linear{});
  if (activation == Activation::kRelu) return loop(Relu{});
  return loop(activation == Activation::kElu ? kElu : kSelu);
}

}  // namespace gaitjax
