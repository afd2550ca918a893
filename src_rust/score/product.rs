//! One logarithm for a product of many rates.

const FRACTION: u64 = (1 << 52) - 1;
const BIAS: i64 = 1023;

/// A product that keeps its binary exponent apart, so that it neither overflows nor underflows.
///
/// Its logarithm is faster than a sum of logarithms, and more accurate: each factor adds an error
/// of 2⁻⁵³, not 2⁻⁵³ times the sum so far.
#[derive(Clone, Copy, Debug)]
pub struct Product {
    fraction: f64,
    exponent: i64,
    /// The logarithms of zero and subnormal factors, which have no exponent to split off.
    rest: f64,
}

impl Product {
    pub const ONE: Self = Self { fraction: 1.0, exponent: 0, rest: 0.0 };

    /// Multiplies by at most 1000 factors that are not negative.
    #[inline]
    pub fn multiply(&mut self, factors: impl Iterator<Item = f64>) {
        let (mut product, mut exponent) = (self.fraction, self.exponent);
        for factor in factors {
            if factor >= f64::MIN_POSITIVE {
                let (fraction, power) = split(factor);
                product *= fraction;
                exponent += power;
            } else {
                self.rest += factor.ln();
            }
        }
        let (fraction, power) = split(product);
        (self.fraction, self.exponent) = (fraction, exponent + power);
    }

    #[inline]
    pub fn ln(self) -> f64 {
        self.fraction.ln() + self.exponent as f64 * std::f64::consts::LN_2 + self.rest
    }
}

/// A positive normal number as a fraction in [1, 2) and a power of two.
#[inline]
fn split(value: f64) -> (f64, i64) {
    let bits = value.to_bits();
    (f64::from_bits(bits & FRACTION | 1.0_f64.to_bits()), (bits >> 52) as i64 - BIAS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equals_the_sum_of_logarithms_far_past_underflow() {
        let factors = [1e-300, 1.999, 3e200, 1e-310, 0.07];
        let mut product = Product::ONE;
        (0..10).for_each(|_| product.multiply(factors.into_iter().cycle().take(1000)));
        let expected = 2000.0 * factors.iter().map(|factor| factor.ln()).sum::<f64>();
        assert!((product.ln() / expected - 1.0).abs() < 1e-12);
        product.multiply([0.0].into_iter());
        assert_eq!(product.ln(), f64::NEG_INFINITY);
    }
}
