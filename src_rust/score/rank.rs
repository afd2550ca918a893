//! The rank of an observed score among simulated ones, with ties that survive rounding.

/// How far apart two scores may be and still tie, given the sum of their terms' absolute values.
///
/// Scores that are equal in exact arithmetic differ by a few roundings of that size, depending on
/// the order of the terms and on how the rates were summed. This allows 128 such roundings.
pub fn tie_tolerance(scale: f64) -> f64 {
    if scale.is_finite() { 64.0 * f64::EPSILON * scale } else { 0.0 }
}

/// Counts the `scores` that are below `observed` and that tie with it.
///
/// Those that tie are set to `observed`, so that comparing them later gives the same answer.
pub fn rank(scores: &mut [f64], observed: f64, scale: f64) -> (usize, usize) {
    let tolerance = tie_tolerance(scale);
    let (mut below, mut tied) = (0, 0);
    for score in scores {
        *score = if (*score - observed).abs() <= tolerance { observed } else { *score };
        below += usize::from(*score < observed);
        tied += usize::from(*score == observed);
    }
    (below, tied)
}
