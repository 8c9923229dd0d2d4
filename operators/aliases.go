package operators

// MPO is an operator as a matrix product operator: the field's name for a [Train]. Its "channels" are the indices of the
// MPO's bonds.
type MPO = Train

// AxisMatrices is the distinct matrices of one axis: the plain name for a [Bank].
type AxisMatrices = Bank
