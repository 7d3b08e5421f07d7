//! Small systems of linear equations.

/// Solves the first `count` of the normal equations, whose matrix must be positive definite.
pub fn solve<const SIZE: usize>(
    mut matrix: [[f64; SIZE]; SIZE],
    mut values: [f64; SIZE],
    count: usize,
) -> [f64; SIZE] {
    for pivot in 0..count {
        for row in pivot + 1..count {
            let factor = matrix[row][pivot] / matrix[pivot][pivot];
            matrix[row] =
                std::array::from_fn(|column| matrix[row][column] - factor * matrix[pivot][column]);
            values[row] -= factor * values[pivot];
        }
    }
    for row in (0..count).rev() {
        let known: f64 = (row + 1..count).map(|column| matrix[row][column] * values[column]).sum();
        values[row] = (values[row] - known) / matrix[row][row];
    }
    values
}
