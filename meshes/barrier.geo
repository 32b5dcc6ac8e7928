// A 31° slope that runs out onto a floor with a wall, 1.5 m high, across it.
// Sides: left, right, bottom, top, barrier. Regions: soil (a heap at the top of the slope), air.
SetFactory("Built-in");
fine = 0.15;  // cell size along the ground, m
coarse = 0.6; // and along the top

Point(1) = {0, 6, 0, fine};
Point(2) = {5, 3, 0, fine}; // the heap's toe
Point(3) = {10, 0, 0, fine};
Point(4) = {13, 0, 0, fine};
Point(5) = {13, 1.5, 0, fine};
Point(6) = {13.5, 1.5, 0, fine};
Point(7) = {13.5, 0, 0, fine};
Point(8) = {18, 0, 0, 2 * fine};
Point(9) = {18, 8, 0, coarse};
Point(10) = {0, 8, 0, coarse};
Point(11) = {0, 7, 0, fine};
Point(12) = {4, 6, 0, fine}; // the heap's crest

For i In {1:11}
  Line(i) = {i, i + 1};
EndFor
Line(12) = {12, 2};
Line(13) = {11, 1};

Curve Loop(1) = {1, -12, -11, 13};
Plane Surface(1) = {1};
Curve Loop(2) = {2:12};
Plane Surface(2) = {2};

Physical Curve("left") = {10, 13};
Physical Curve("right") = {8};
Physical Curve("bottom") = {1, 2, 3, 7};
Physical Curve("top") = {9};
Physical Curve("barrier") = {4, 5, 6};
Physical Surface("soil") = {1};
Physical Surface("air") = {2};

Mesh.RecombineAll = 1;
Mesh.RecombinationAlgorithm = 3; // quadrilaterals only
