// A quarter of demo_column in hexahedra: a cylinder of soil, 0.1 m in radius and in height.
// Sides: left and front (the planes of symmetry), right, bottom, top. Regions: soil, air.
SetFactory("Built-in");
size = 0.01; // of a cell, m

Point(1) = {0, 0, 0, size};
Point(2) = {0.1, 0, 0, size};
Point(3) = {0, 0.1, 0, size};
Point(4) = {0.3, 0, 0, size};
Point(5) = {0, 0.3, 0, size};
Line(1) = {1, 2};
Circle(2) = {2, 1, 3};
Line(3) = {3, 1};
Line(4) = {2, 4};
Circle(5) = {4, 1, 5};
Line(6) = {5, 3};
Curve Loop(1) = {1, 2, 3};
Plane Surface(1) = {1};
Curve Loop(2) = {4, 5, 6, -2};
Plane Surface(2) = {2};
Transfinite Curve{2, 5} = 2 * Round(0.1 / size) + 1;
Transfinite Curve{4, 6} = Round(0.2 / size) + 1;
Transfinite Surface{2};
Recombine Surface{1, 2};
Mesh.RecombinationAlgorithm = 3; // quadrilaterals only

low[] = Extrude {0, 0, 0.1} { Surface{1, 2}; Layers{Round(0.1 / size)}; Recombine; };
high[] = Extrude {0, 0, 2 * size} { Surface{low[0], low[5]}; Layers{2}; Recombine; };

Physical Volume("soil") = {low[1]};
Physical Volume("air") = {low[6], high[1], high[6]};
Physical Surface("bottom") = {1, 2};
Physical Surface("top") = {high[0], high[5]};
Physical Surface("front") = {low[2], low[7], high[2], high[7]};
Physical Surface("left") = {low[4], low[9], high[4], high[9]};
Physical Surface("right") = {low[8], high[8]};
