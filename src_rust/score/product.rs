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
    pub fn multiply(&mut self, factors: &[f64]) {
        if !self.multiply_plainly(factors) {
            self.multiply_carefully(factors);
        }
    }

    /// Multiplies a few factors at a time as they are, unless they are too far from 1 for that.
    #[inline]
    fn multiply_plainly(&mut self, factors: &[f64]) -> bool {
        let (mut next, mut safe) = (*self, true);
        let mut add = |group: &[f64; 4]| {
            let (first, second) = (group[0] * group[1], group[2] * group[3]);
            safe &= is_moderate(first) & is_moderate(second);
            next.times(first * second);
        };
        let (groups, rest) = factors.as_chunks();
        groups.iter().for_each(&mut add);
        add(&std::array::from_fn(|i| rest.get(i).copied().unwrap_or(1.0)));
        if safe {
            *self = next.normalised();
        }
        safe
    }

    #[cold]
    fn multiply_carefully(&mut self, factors: &[f64]) {
        for &factor in factors {
            if factor >= f64::MIN_POSITIVE { self.times(factor) } else { self.rest += factor.ln() }
        }
        *self = self.normalised();
    }

    /// Divides by a number from 1 to 1e300.
    #[inline]
    pub fn divide(&mut self, divisor: f64) {
        self.fraction /= divisor;
        *self = self.normalised();
    }

    #[inline]
    fn times(&mut self, factor: f64) {
        let (fraction, power) = split(factor);
        self.fraction *= fraction;
        self.exponent += power;
    }

    #[inline]
    fn normalised(self) -> Self {
        let (fraction, power) = split(self.fraction);
        Self { fraction, exponent: self.exponent + power, ..self }
    }

    #[inline]
    pub fn ln(self) -> f64 {
        self.fraction.ln() + self.exponent as f64 * std::f64::consts::LN_2 + self.rest
    }
}

/// Whether a number is within 2⁵⁰⁰ of 1, so that the product of two such is a normal number.
#[inline]
fn is_moderate(value: f64) -> bool {
    (value.to_bits() >> 52).wrapping_sub(BIAS as u64 - 500) < 1000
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
        (0..10).for_each(|_| product.multiply(&factors.repeat(200)));
        let expected = 2000.0 * factors.iter().map(|factor| factor.ln()).sum::<f64>();
        assert!((product.ln() / expected - 1.0).abs() < 1e-12);
        product.multiply(&[0.0]);
        assert_eq!(product.ln(), f64::NEG_INFINITY);
    }
}
