//! Points in a polygon on the plane of longitude and latitude.

/// Whether a point is inside `vertices`, by the even-odd rule.
///
/// As with cells, western and southern sides are in, and eastern and northern sides are out.
pub fn contains(vertices: &[[f64; 2]], lon: f64, lat: f64) -> bool {
    let sides = vertices.iter().zip(vertices.iter().cycle().skip(1));
    let crossed = sides.filter(|&(&[x0, y0], &[x1, y1])| {
        (y0 > lat) != (y1 > lat) && lon < x0 + (lat - y0) / (y1 - y0) * (x1 - x0)
    });
    crossed.count() % 2 == 1
}
