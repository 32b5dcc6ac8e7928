// A drum of 0.2 m about the origin, in quadrilaterals. Its one side is the rim.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 0.1};
Mesh.MeshSizeMax = 0.004;
Mesh.Algorithm = 8;
Recombine Surface{1};
Physical Surface("drum") = {1};
Physical Curve("rim") = {1};
