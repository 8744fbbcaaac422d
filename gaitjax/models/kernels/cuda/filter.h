// A convolution along a tile's rows, and its gradients. With one tap, it is a dense layer.
#pragma once

#include "tile.h"

namespace gaitjax {

// The largest of 4, 2 and 1 that divides a count.
constexpr int group_of(int count) { return count % 4 == 0 ? 4 : count % 2 == 0 ? 2 : 1; }

// An item's place in a grid. Each four neighbours form a square, since shared memory serves a
// warp twice as fast if they read only two addresses.
template <int kRows, int kColumns>
struct Square {
  static constexpr bool kFits = kColumns % 2 == 0;
  static constexpr int kItems = kFits ? 2 * parts_of(kRows, 2) * kColumns : kRows * kColumns;
  int row;
  int column;

  DEVICE explicit Square(unsigned item) {
    row = kFits ? item / (2 * kColumns) * 2 + item / 2 % 2 : item / kColumns;
    column = kFits ? item % (2 * kColumns) / 4 * 2 + item % 2 : item % kColumns;
  }
};

// Works out `sum(weights[tap][input][output] * x(row + tap - kPadding, input))` for `kRows` rows.
// `keep(row, output, sums)` takes `kTogether` rows at a time.
template <int kRows, int kPadding, int kTogether, int kTaps, int kIn, int kOut, class X, class Keep>
DEVICE void convolve(const float (&weights)[kTaps][kIn][kOut], const X& x, Keep keep) {
  // A thread keeps the sums of a few rows and outputs in registers: just enough rows that the
  // block needs one turn.
  constexpr int kOutputs = group_of(kOut);
  constexpr int kGroups = kOut / kOutputs;
  constexpr int kLeast = kTaps > 1 ? 2 : kTogether;
  constexpr int kSpan = parts_of(kRows, kLeast) * kGroups <= kThreads ? kLeast : 2 * kLeast;
  using Grid = Square<parts_of(kRows, kSpan), kGroups>;
  each<Grid::kItems>([&](int item) {
    const Grid place(item);
    const int first_row = place.row * kSpan;
    const int first_output = place.column * kOutputs;
    Lanes sums[kOutputs][kSpan] = {};
    UNROLLED_TWICE for (int input = 0; input < kIn; ++input) {
      Lanes seen[kSpan + kTaps - 1];
      UNROLLED for (int row = 0; row < kSpan + kTaps - 1; ++row) {
        seen[row] = x(first_row + row - kPadding, input);
      }
      UNROLLED for (int tap = 0; tap < kTaps; ++tap) {
        const auto some =
            reinterpret_cast<const Floats<kOutputs>&>(weights[tap][input][first_output]);
        UNROLLED for (int output = 0; output < kOutputs; ++output) {
          UNROLLED for (int row = 0; row < kSpan; ++row) {
            sums[output][row] = sums[output][row] + seen[row + tap] * some.at[output];
          }
        }
      }
    }
    UNROLLED for (int row = 0; row < kSpan; row += kTogether) {
      if (first_row + row >= kRows) break;
      UNROLLED for (int output = 0; output < kOutputs; ++output) {
        keep(first_row + row, first_output + output, &sums[output][row]);
      }
    }
  });
}

// A layer's parameters, as primitives.py lays them end to end: the kernel, then the bias.
template <int kTaps, int kIn, int kOut, int kPadding = 0>
struct Filter {
  static constexpr int kWeights = kTaps * kIn * kOut;
  static constexpr int kParameters = kWeights + kOut;
  // The backward pass is a convolution too, with the taps reversed and the features exchanged.
  union alignas(Lanes) {
    float weights[kTaps][kIn][kOut];
    float reversed[kTaps][kOut][kIn];
  };
  float bias[kOut];

  DEVICE void load(const float* parameters) {
    each_fetched<kParameters>([&](int item) { return parameters[item]; },
                              [&](unsigned item, float value) {
                                if (item >= kWeights) {
                                  bias[item - kWeights] = value;
                                } else {
                                  weights[item / kOut / kIn][item / kOut % kIn][item % kOut] =
                                      value;
                                }
                              });
  }

  // `keep(row, output, sums)` gets `kTogether` rows, without the bias.
  template <int kRows, int kTogether = 1, class X, class Keep>
  DEVICE void forward(const X& x, Keep keep) const {
    convolve<kRows, kPadding, kTogether>(weights, x, keep);
  }

  // Calls `keep(row, input, d_x)`. The filter cannot go forward again afterwards.
  template <int kRows, class DY, class Keep>
  DEVICE void to_input(const float* parameters, const DY& d_y, Keep keep) {
    each_fetched<kWeights>(
        [&](int item) { return parameters[item]; },
        [&](unsigned item, float value) {
          reversed[kTaps - 1 - item / kOut / kIn][item % kOut][item / kOut % kIn] = value;
        });
    convolve<kRows, kTaps - 1 - kPadding, 1>(
        reversed, d_y, [&](int row, int input, const Lanes* sums) { keep(row, input, *sums); });
  }

  // Writes the tile's share of the kernel's and the bias's gradient.
  template <class X, class DY>
  DEVICE static void to_parameters(const X& x, const DY& d_y, float* d_parameters) {
    to_weights(x, d_y, d_parameters);
    each_sum<kOut, 1, DY::kRows>(
        [&](int output, int first, int stop, float* sum) {
          for (int row = first; row < stop; ++row) {
            add_products(*sum, d_y(row, output), Lanes{} + 1);
          }
        },
        [&](int output, int, float sum) { d_parameters[kWeights + output] = sum; });
  }

 private:
  template <class X, class DY>
  DEVICE static void to_weights(const X& x, const DY& d_y, float* d_weights) {
    // A task has a few inputs and outputs, spaced out so that neighbours read different banks.
    constexpr int kInputs = kIn % 2 == 0 ? 2 : 1;
    constexpr int kOutputs = group_of(kOut);
    constexpr int kInputGap = kIn / kInputs;
    constexpr int kOutputGap = kOut / kOutputs;
    using Grid = Square<kInputGap, kOutputGap>;
    const auto add = [&](int task, int first, int stop, float* sums) {
      const Grid place(task);
      if (place.row >= kInputGap) return;
      ROLLED for (int pair = first / 2; 2 * pair < stop; ++pair) {
        Lanes seen[kInputs][kTaps + 1];
        UNROLLED for (int input = 0; input < kInputs; ++input) {
          UNROLLED for (int row = 0; row <= kTaps; ++row) {
            seen[input][row] = x(2 * pair + row - kPadding, place.row + input * kInputGap);
          }
        }
        UNROLLED for (int output = 0; output < kOutputs; ++output) {
          UNROLLED for (int row = 0; row < 2; ++row) {
            const Lanes gradient = d_y(2 * pair + row, place.column + output * kOutputGap);
            UNROLLED for (int index = 0; index < kTaps * kInputs; ++index) {
              add_products(sums[index * kOutputs + output],
                           seen[index % kInputs][row + index / kInputs], gradient);
            }
          }
        }
      }
    };
    const auto keep = [&](int task, int index, float sum) {
      const Grid place(task);
      const int tap = index / kOutputs / kInputs;
      const int input = place.row + index / kOutputs % kInputs * kInputGap;
      const int output = place.column + index % kOutputs * kOutputGap;
      if (place.row < kInputGap) d_weights[(tap * kIn + input) * kOut + output] = sum;
    };
    each_sum<Grid::kItems, kTaps * kInputs * kOutputs, DY::kRows>(add, keep);
  }
};

}  // namespace gaitjax
