BEGIN TRANSACTION;
CREATE TABLE engine (state TEXT NOT NULL);
INSERT INTO "engine" VALUES('{"format":"chaosplug-engine","version":2,"run":{"method":"DDS","options":{},"direction":"minimize","variant":"default","space":{"named":true,"parameters":[{"name":"a","type":"float","low":0.0,"high":1.0,"log":false,"step":null}],"when":[]},"budget":20,"evaluations":4,"failures":1,"gained_at":1,"next_id":5,"best":{"id":1,"x":[0.9504636963259353],"values":[5.0],"constraints":[-1.0,-2.0],"residuals":"AAAAAAAA8D8AAAAAAAAAQA=="},"front":null,"pending":[{"id":4,"x":[0.31183145201048545]}],"starts":[],"results":[{"id":1,"x":[0.9504636963259353],"values":[5.0],"constraints":[-1.0,-2.0]},{"id":0,"x":[0.5118216247002567],"values":[]},{"id":2,"x":[0.14415961271963373],"values":[0.25],"constraints":[0.5,-2.0]},{"id":3,"x":[0.9486494471372439],"values":[7.0],"constraints":[-1.0,-1.0]}]},"search":{"object":["DDS",{"_budget":20,"_choices":[],"_current":{"array":["<f8",[1],"VSp41zJq7j8="]},"_deviation":{"array":["<f8",[1],"mpmZmZmZyT8="]},"_ledger":null,"_mutation":{"object":["DDSMutation",{"box":{"object":["Box",{"space":{"object":["Space",{"_conditions":[],"named":true,"names":{"tuple":["a"]},"parameters":{"tuple":[{"object":["Float",{"high":1.0,"log":false,"low":0.0,"step":null}]}]}}]}}]},"draws":{"object":["Draws",{"_normals":[],"_uniforms":[],"rng":{"generator":{"bit_generator":"PCG64","state":{"state":216676376075457487203159048251690499413,"inc":194290289479364712180083596243593368443},"has_uint32":0,"uinteger":0}}}]}}]},"_n_initial":5,"_next_id":5,"_novelty":{"object":["Novelty",{"_box":{"ref":4},"_by_age":{"deque":[[2792678783,289454916,1038517013,1061211321],null]},"_full_at":{"float":"inf"},"_memory":1024,"_pending":{"dict":[[2746395316],[1]]},"_recent":null,"_rng":{"ref":8},"_size":{"float":"inf"}}]},"_pending":{"dict":[[4],[{"tuple":[{"array":["<f8",[1],"XPMP6Av10z8="]},{"ref":10},2746395316,null]}]]},"_results":4,"_sign":1.0,"_starts":[],"best_point":{"ref":1},"best_score":{"tuple":[0.0,5.0]},"box":{"ref":4},"direction":"minimize","evaluations":4,"failures":1,"rng":{"ref":8},"space":{"ref":5},"variant":"default"}]}}');
CREATE TABLE evaluations (id INTEGER PRIMARY KEY, status TEXT NOT NULL,
        source TEXT NOT NULL, params TEXT NOT NULL, x TEXT NOT NULL, value REAL, violation REAL,
        constraints TEXT, reason TEXT, candidate INTEGER, position INTEGER, asked REAL,
        told REAL, objectives TEXT);
INSERT INTO "evaluations" VALUES(0,'failed','ask','{"a":0.5118216247002567}','[0.5118216247002567]',NULL,NULL,NULL,NULL,NULL,2,1.79782435649453234674e+09,1.79782435653732609748e+09,NULL);
INSERT INTO "evaluations" VALUES(1,'ok','ask','{"a":0.9504636963259353}','[0.9504636963259353]',5.0,0.0,'[-1.0,-2.0]',NULL,NULL,1,1.79782435649493479729e+09,1.79782435652122521397e+09,NULL);
INSERT INTO "evaluations" VALUES(2,'ok','ask','{"a":0.14415961271963373}','[0.14415961271963373]',0.25,0.5,'[0.5,-2.0]',NULL,NULL,3,1.79782435649504065511e+09,1.7978243565623552799e+09,NULL);
INSERT INTO "evaluations" VALUES(3,'ok','ask','{"a":0.9486494471372439}','[0.9486494471372439]',7.0,0.0,'[-1.0,-1.0]',NULL,NULL,4,1.79782435649511957171e+09,1.79782435659677672389e+09,NULL);
INSERT INTO "evaluations" VALUES(4,'pending','ask','{"a":0.31183145201048545}','[0.31183145201048545]',NULL,NULL,NULL,NULL,4,NULL,1.79782435649519443509e+09,NULL,NULL);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('format','2');
INSERT INTO "meta" VALUES('definition','{"method":"dds","direction":"minimize","seed":1,"start":null,"options":{},"named":true,"parameters":{"a":{"type":"float","low":0.0,"high":1.0,"log":false,"step":null}},"when":{}}');
CREATE TABLE residuals (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
INSERT INTO "residuals" VALUES(1,X'000000000000F03F0000000000000040');
INSERT INTO "residuals" VALUES(2,X'000000000000E03F0000000000000000');
CREATE TABLE totals (revision INTEGER NOT NULL, budget INTEGER,
        evaluations INTEGER NOT NULL, failed INTEGER NOT NULL, added INTEGER NOT NULL,
        best INTEGER);
INSERT INTO "totals" VALUES(5,20,4,1,0,1);
CREATE INDEX pending ON evaluations (id) WHERE status = 'pending';
COMMIT;
