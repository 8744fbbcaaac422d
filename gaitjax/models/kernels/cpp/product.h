// The one matrix product behind every layer, forward and backward.
#pragma once

#include "lookahead.h"

namespace gaitjax {

// A matrix with any strides. Rows may overlap, which is how a convolution becomes a product.
template <class T>
struct Matrix {
  T* data;
  Index row_stride, column_stride = 1;

  T& operator()(Index row, Index column) const {
    return data[row * row_stride + column * column_stride];
  }
  Matrix from(Index row, Index column) const {
    return {&(*this)(row, column), row_stride, column_stride};
  }
  Matrix transposed() const { return {data, column_stride, row_stride}; }
  operator Matrix<const T>() const { return {data, row_stride, column_stride}; }
};

struct Extent {
  Index rows, depth, columns;
};

// What a product is added to: what its result already holds, a bias for each column, or nothing.
struct Onto {
  bool result = false;
  const float* bias = nullptr;
};

constexpr Onto kNothing{}, kResult{true};
inline Onto onto_bias(const float* bias) { return {false, bias}; }

// Visits a block of sums beside its place in the result.
template <int kRows, int kColumns, class Visit>
[[gnu::always_inline]] inline void each_sum(Vec (&sums)[kRows][kColumns], Matrix<Vec> result,
                                            Visit visit) {
#pragma GCC unroll 12
  for (int c = 0; c < kColumns; ++c) {
    Vec* column = &result(0, c);
    asm("" : "+r"(column));  // Or the compiler keeps a running address for every sum, in memory.
#pragma GCC unroll 8
    for (int r = 0; r < kRows; ++r) visit(sums[r][c], column[r * result.row_stride], c);
  }
}

// One step along the depth. The block's shorter side stays in registers, and the other passes by.
template <int kRows, int kColumns, class Right>
[[gnu::always_inline]] inline void add_outer_product(Vec (&sums)[kRows][kColumns], const Vec* left,
                                                     Index left_stride, const Right* right,
                                                     Index right_stride) {
  constexpr bool kHoldLeft = kRows <= kColumns;
  constexpr int kHeld = std::min(kRows, kColumns), kPassing = std::max(kRows, kColumns);
  const auto operand = [&](bool of_left, int at) {
    Vec value = of_left ? left[at * left_stride] : right[at * right_stride] - Vec{};
    keep_in_register(value);
    return value;
  };
  Vec held[kHeld];
#pragma GCC unroll 8
  for (int h = 0; h < kHeld; ++h) held[h] = operand(kHoldLeft, h);
#pragma GCC unroll 12
  for (int p = 0; p < kPassing; ++p) {
    const Vec passing = operand(!kHoldLeft, p);
#pragma GCC unroll 8
    for (int h = 0; h < kHeld; ++h) {
      sums[kHoldLeft ? h : p][kHoldLeft ? p : h] += held[h] * passing;
    }
  }
}

// result = onto + left * right. `right` holds weights (float) or activations (Vec).
template <class Right>
struct Product {
  Matrix<const Vec> left;
  Matrix<const Right> right;
  Matrix<Vec> result;
  Extent extent;
  Onto onto;
  Lookahead& lookahead;
};

struct Span {
  Index first, end;
};

// Vectors of 16 lanes get through a tape twice as fast, so twice as much is asked for.
constexpr Index kFetchPace = kLanes == 16 ? 2 : 1;

// Works out blocks of kRows by kColumns, whose sums stay in registers.
template <int kRows, int kColumns, class Right>
[[gnu::noinline]] void product_blocks(const Product<Right>& of, Span rows, Span columns) {
  for (Index row = rows.first; row < rows.end; row += kRows) {
    for (Index first = columns.first; first < columns.end; first += kColumns) {
      Vec sums[kRows][kColumns];
      const Matrix<Vec> block = of.result.from(row, first);
      if (of.onto.result) {
        each_sum(sums, block, [](Vec& sum, Vec& place, int) { sum = place; });
      } else if (const float* bias = of.onto.bias) {
        each_sum(sums, block, [&](Vec& sum, Vec&, int c) { sum = splat(bias[first + c]); });
      } else {
        each_sum(sums, block, [](Vec& sum, Vec&, int) { sum = Vec{}; });
      }
      of.lookahead.fetch((of.extent.depth / 8 + 4) * kFetchPace);
      const Vec* lefts = &of.left(row, 0);
      const Right* rights = &of.right(0, first);
      for (Index remaining = of.extent.depth;;) {
        add_outer_product(sums, lefts, of.left.row_stride, rights, of.right.column_stride);
        if (--remaining == 0) break;
        lefts += of.left.column_stride;
        rights += of.right.row_stride;
      }
      each_sum(sums, block, [](Vec& sum, Vec& place, int) { place = sum; });
    }
  }
}

// The block that takes what a larger one leaves over.
constexpr int smaller(int side) { return side > 6 ? 6 : side > 4 ? 4 : side - 1; }

// Returns where blocks of kSide end. One or two lines have too few sums to keep the multipliers
// busy, so a long side leaves none over.
template <int kSide>
Index end_of_blocks(Index first, Index end) {
  const Index rest = (end - first) % kSide;
  return end - rest - (kSide > 3 && (rest == 1 || rest == 2) && end - first > kSide ? kSide : 0);
}

template <int kRows, int kColumns, class Right>
void along_columns(const Product<Right>& of, Span rows, Index first) {
  const Index end = end_of_blocks<kColumns>(first, of.extent.columns);
  if (first < end) product_blocks<kRows, kColumns>(of, rows, {first, end});
  if constexpr (kColumns > 1) {
    if (end < of.extent.columns) along_columns<kRows, smaller(kColumns)>(of, rows, end);
  }
}

template <int kRows, int kColumns, class Right>
void along_rows(const Product<Right>& of, Index first) {
  const Index end = end_of_blocks<kRows>(first, of.extent.rows);
  if (first < end) along_columns<kRows, kColumns>(of, {first, end}, 0);
  if constexpr (kRows > 1) {
    if (end < of.extent.rows) along_rows<smaller(kRows), kColumns>(of, end);
  }
}

// A block's sums, its shorter side and one operand must fit the registers: 15 of 16, or 29 of 32.
constexpr int kLongSide = 6, kShortSide = kRegisters == 32 ? 4 : 2;

template <class Right, int kRows = kLongSide, int kColumns = kShortSide>
void product(Matrix<const Vec> left, Matrix<const Right> right, Matrix<Vec> result, Extent extent,
             Onto onto) {
  along_rows<kRows, kColumns, Right>(
      {left, right, result, extent, onto, Lookahead::of_this_thread()}, 0);
}

}  // namespace gaitjax
