// The inverse DCT of Loeffler, Ligtenberg and Moschytz (1989), in integers. Its constants and its rounding are
// those of libjpeg's accurate method, so that each sample is the very one that the model was fitted to.

const FRACTION_BITS = 13; // The precision of the constants.
const SPARE_BITS = 2; // The extra precision that is kept between the two passes.

/**
 * Dequantises one block and transforms it.
 * @param {Int16Array} coefficients
 * @param {number} at where the block's 64 coefficients start
 * @param {Uint16Array} steps
 * @param {Int32Array} block receives the samples, less 128, and not yet clamped
 */
export function inverseDct(coefficients, at, steps, block) {
  for (let index = 0; index < 64; index++) block[index] = coefficients[at + index] * steps[index];
  for (let column = 0; column < 8; column++) transformLine(block, column, 8, FRACTION_BITS - SPARE_BITS);
  for (let row = 0; row < 64; row += 8) transformLine(block, row, 1, FRACTION_BITS + SPARE_BITS + 3);
}

/** @param {Int32Array} block @param {number} at @param {number} stride @param {number} shift the bits to round away */
function transformLine(block, at, stride, shift) {
  const { imul } = Math, half = 1 << shift - 1;
  const c0 = block[at], c1 = block[at + stride], c2 = block[at + 2 * stride], c3 = block[at + 3 * stride];
  const c4 = block[at + 4 * stride], c5 = block[at + 5 * stride];
  const c6 = block[at + 6 * stride], c7 = block[at + 7 * stride];

  const sum = (c0 + c4 << FRACTION_BITS) + half, difference = (c0 - c4 << FRACTION_BITS) + half;
  const sharedByEven = imul(c2 + c6, 4433);
  const outer = sharedByEven + imul(c2, 6270), inner = sharedByEven - imul(c6, 15137);
  const even0 = sum + outer, even1 = difference + inner, even2 = difference - inner, even3 = sum - outer;

  const sharedByOdd = imul(c1 + c3 + c5 + c7, 9633);
  const pair17 = imul(c1 + c7, -7373), pair35 = imul(c3 + c5, -20995);
  const pair15 = sharedByOdd - imul(c1 + c5, 3196), pair37 = sharedByOdd - imul(c3 + c7, 16069);
  const odd0 = imul(c1, 12299) + pair17 + pair15, odd1 = imul(c3, 25172) + pair35 + pair37;
  const odd2 = imul(c5, 16819) + pair35 + pair15, odd3 = imul(c7, 2446) + pair17 + pair37;

  block[at] = even0 + odd0 >> shift;
  block[at + stride] = even1 + odd1 >> shift;
  block[at + 2 * stride] = even2 + odd2 >> shift;
  block[at + 3 * stride] = even3 + odd3 >> shift;
  block[at + 4 * stride] = even3 - odd3 >> shift;
  block[at + 5 * stride] = even2 - odd2 >> shift;
  block[at + 6 * stride] = even1 - odd1 >> shift;
  block[at + 7 * stride] = even0 - odd0 >> shift;
}
