// An embankment 5 m high with a 45° face, on a foundation 2 m deep, with air above it.
// Sides: left, right, bottom, top. Regions: soil, air.
SetFactory("Built-in");
fine = 0.2;   // cell size at the face, m
coarse = 0.6; // and far from it

Point(1) = {0, 0, 0, 2 * fine};
Point(2) = {24, 0, 0, 2 * fine};
Point(3) = {24, 2, 0, 2 * fine};
Point(4) = {13, 2, 0, fine}; // toe
Point(5) = {8, 7, 0, fine};  // crest
Point(6) = {0, 7, 0, 2 * fine};
Point(7) = {24, 9, 0, coarse};
Point(8) = {0, 9, 0, coarse};

For i In {1:5}
  Line(i) = {i, i + 1};
EndFor
Line(6) = {6, 1};
Line(7) = {3, 7};
Line(8) = {7, 8};
Line(9) = {8, 6};

Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Curve Loop(2) = {7, 8, 9, -5, -4, -3};
Plane Surface(2) = {2};

Physical Curve("left") = {6, 9};
Physical Curve("right") = {2, 7};
Physical Curve("bottom") = {1};
Physical Curve("top") = {8};
Physical Surface("soil") = {1};
Physical Surface("air") = {2};

Mesh.RecombineAll = 1;
Mesh.RecombinationAlgorithm = 3; // quadrilaterals only
