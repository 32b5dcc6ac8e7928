// The 12 m by 4 m box of the demos, in Delaunay triangles. Sides: left, right, bottom, top.
SetFactory("Built-in");
size = 0.2; // of a cell, m

Point(1) = {0, 0, 0, size};
Point(2) = {12, 0, 0, size};
Point(3) = {12, 4, 0, size};
Point(4) = {0, 4, 0, size};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Curve("bottom") = {1};
Physical Curve("right") = {2};
Physical Curve("top") = {3};
Physical Curve("left") = {4};
Physical Surface("box") = {1};

Mesh.Algorithm = 5; // Delaunay
