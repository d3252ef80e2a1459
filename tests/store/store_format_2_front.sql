BEGIN TRANSACTION;
CREATE TABLE engine (state TEXT NOT NULL);
INSERT INTO "engine" VALUES('{"format":"chaosplug-engine","version":2,"run":{"method":"PADDS","options":{},"direction":["minimize","maximize"],"variant":"default","space":{"named":true,"parameters":[{"name":"a","type":"float","low":0.0,"high":1.0,"log":false,"step":null}],"when":[]},"budget":20,"evaluations":4,"failures":1,"gained_at":3,"next_id":5,"best":{"id":1,"x":[0.9504636963259353],"values":[1.0,1.0]},"front":[{"id":1,"x":[0.9504636963259353],"values":[1.0,1.0]},{"id":2,"x":[0.14415961271963373],"values":[2.0,3.0]}],"pending":[{"id":4,"x":[0.31183145201048545]}],"starts":[],"results":[{"id":1,"x":[0.9504636963259353],"values":[1.0,1.0]},{"id":0,"x":[0.5118216247002567],"values":[]},{"id":2,"x":[0.14415961271963373],"values":[2.0,3.0]},{"id":3,"x":[0.9486494471372439],"values":[3.0,2.0]}]},"search":{"object":["PADDS",{"_budget":20,"_choices":[],"_costs":{"array":["<f8",[2,2],"AAAAAAAA8D8AAAAAAADwvwAAAAAAAABAAAAAAAAACMA="]},"_deviation":{"array":["<f8",[1],"mpmZmZmZyT8="]},"_ledger":null,"_mutation":{"object":["DDSMutation",{"box":{"object":["Box",{"space":{"object":["Space",{"_conditions":[],"named":true,"names":{"tuple":["a"]},"parameters":{"tuple":[{"object":["Float",{"high":1.0,"log":false,"low":0.0,"step":null}]}]}}]}}]},"draws":{"object":["Draws",{"_normals":[],"_uniforms":[],"rng":{"generator":{"bit_generator":"PCG64","state":{"state":216676376075457487203159048251690499413,"inc":194290289479364712180083596243593368443},"has_uint32":0,"uinteger":0}}}]}}]},"_n_initial":5,"_newcomer":null,"_next_id":5,"_novelty":{"object":["Novelty",{"_box":{"ref":4},"_by_age":{"deque":[[2792678783,289454916,1038517013,1061211321],null]},"_full_at":{"float":"inf"},"_memory":1024,"_pending":{"dict":[[2746395316],[1]]},"_recent":null,"_rng":{"ref":8},"_size":{"float":"inf"}}]},"_pending":{"dict":[[4],[{"tuple":[{"array":["<f8",[1],"XPMP6Av10z8="]},{"ref":10},2746395316,null]}]]},"_points":{"array":["<f8",[2,1],"VSp41zJq7j8MdgR70nPCPw=="]},"_results":4,"_roulette":null,"_selection":"hypervolume","_sign":1.0,"_signs":{"array":["<f8",[2],"AAAAAAAA8D8AAAAAAADwvw=="]},"_starts":[],"_violation":0.0,"best_point":{"array":["<f8",[1],"VSp41zJq7j8="]},"best_score":{"tuple":[0.0,1.0]},"box":{"ref":4},"direction":{"tuple":["minimize","maximize"]},"evaluations":4,"failures":1,"rng":{"ref":8},"space":{"ref":5},"variant":"default"}]}}');
CREATE TABLE evaluations (id INTEGER PRIMARY KEY, status TEXT NOT NULL,
        source TEXT NOT NULL, params TEXT NOT NULL, x TEXT NOT NULL, value REAL, violation REAL,
        constraints TEXT, reason TEXT, candidate INTEGER, position INTEGER, asked REAL,
        told REAL, objectives TEXT);
INSERT INTO "evaluations" VALUES(0,'failed','ask','{"a":0.5118216247002567}','[0.5118216247002567]',NULL,NULL,NULL,NULL,NULL,2,1.79782435667761921879e+09,1.79782435672903609272e+09,NULL);
INSERT INTO "evaluations" VALUES(1,'ok','ask','{"a":0.9504636963259353}','[0.9504636963259353]',NULL,0.0,NULL,NULL,NULL,1,1.7978243566779637337e+09,1.79782435670529723171e+09,'[1.0,1.0]');
INSERT INTO "evaluations" VALUES(2,'ok','ask','{"a":0.14415961271963373}','[0.14415961271963373]',NULL,0.0,NULL,NULL,NULL,3,1.79782435667804908752e+09,1.79782435674923014639e+09,'[2.0,3.0]');
INSERT INTO "evaluations" VALUES(3,'ok','ask','{"a":0.9486494471372439}','[0.9486494471372439]',NULL,0.0,NULL,NULL,NULL,4,1.79782435667811322206e+09,1.79782435677317953106e+09,'[3.0,2.0]');
INSERT INTO "evaluations" VALUES(4,'pending','ask','{"a":0.31183145201048545}','[0.31183145201048545]',NULL,NULL,NULL,NULL,4,NULL,1.79782435667817687982e+09,NULL,NULL);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('format','2');
INSERT INTO "meta" VALUES('definition','{"method":"pa-dds","direction":["minimize","maximize"],"seed":1,"start":null,"options":{},"named":true,"parameters":{"a":{"type":"float","low":0.0,"high":1.0,"log":false,"step":null}},"when":{}}');
INSERT INTO "meta" VALUES('front','[1,2]');
CREATE TABLE residuals (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE totals (revision INTEGER NOT NULL, budget INTEGER,
        evaluations INTEGER NOT NULL, failed INTEGER NOT NULL, added INTEGER NOT NULL,
        best INTEGER);
INSERT INTO "totals" VALUES(5,20,4,1,0,1);
CREATE INDEX pending ON evaluations (id) WHERE status = 'pending';
COMMIT;
