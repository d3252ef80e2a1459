-- A store as format 1 wrote it. Never regenerate this: every later release must open it.
BEGIN TRANSACTION;
CREATE TABLE engine (state TEXT NOT NULL);
INSERT INTO "engine" VALUES('{"format":"chaosplug-engine","version":1,"engine":{"object":["DDS",{"_best":{"tuple":[5,{"array":["<f8",[3],"AAAAAAAA4D8AAAAAAAAAQAAAAAAAAPA/"]}]},"_budget":10,"_choices":[],"_current":{"array":["<f8",[3],"AAAAAAAA4D8AAAAAAAAAQAAAAAAAAPA/"]},"_deviation":{"array":["<f8",[3],"AAAAAAAAAEDNzMzMzMz8P5qZmZmZmdk/"]},"_mutation":{"object":["DDSMutation",{"box":{"object":["Box",{"space":{"object":["Space",{"_conditions":[],"named":true,"names":{"tuple":["a","n","kind"]},"parameters":{"tuple":[{"object":["Float",{"high":5.0,"log":false,"low":-5.0,"step":null}]},{"object":["Int",{"high":9,"log":false,"low":1,"step":1}]},{"object":["Choice",{"high":1,"log":false,"low":0,"options":{"tuple":["x","y"]},"step":1}]}]}}]}}]},"draws":{"object":["Draws",{"_normals":[],"_uniforms":[],"rng":{"generator":{"bit_generator":"PCG64","state":{"state":3251781272234220076946968846546645815,"inc":194290289479364712180083596243593368443},"has_uint32":0,"uinteger":0}}}]}}]},"_n_initial":5,"_next_id":6,"_novelty":{"object":["Novelty",{"_box":{"ref":5},"_by_age":{"deque":[[60352249,2851172249,1652839414,1767486244],null]},"_full_at":{"float":"inf"},"_memory":1024,"_pending":{"dict":[[3288498505],[1]]},"_recent":null,"_rng":{"ref":11},"_size":{"float":"inf"}}]},"_pending":{"dict":[[4],[{"tuple":[{"array":["<f8",[3],"YDE9WzA++78AAAAAAAAgQAAAAAAAAAAA"]},{"array":["<f8",[3],"YDE9WzA++78AAAAAAAAgQAAAAAAAAAAA"]},3288498505,null]}]]},"_results":4,"_sign":1.0,"_starts":[],"best_point":{"ref":2},"best_score":{"tuple":[0.0,1.5]},"box":{"ref":5},"direction":"minimize","evaluations":3,"failures":1,"rng":{"ref":11},"space":{"ref":6},"variant":"default"}]}}');
CREATE TABLE evaluations (id INTEGER PRIMARY KEY, status TEXT NOT NULL, source TEXT NOT NULL,
        params TEXT NOT NULL, x TEXT NOT NULL, value REAL, violation REAL, constraints TEXT,
        reason TEXT, candidate INTEGER, position INTEGER, asked REAL, told REAL);
INSERT INTO "evaluations" VALUES(0,'failed','ask','{"a":0.11821624700256717,"n":9,"kind":"x"}','[0.11821624700256717,9.0,0.0]',NULL,NULL,NULL,'crashed',NULL,2,1.79773428155590915674e+09,1.79773428159916186328e+09);
INSERT INTO "evaluations" VALUES(1,'ok','ask','{"a":4.486494471372438,"n":3,"kind":"x"}','[4.486494471372438,3.0,0.0]',2.5,0.0,NULL,NULL,NULL,1,1.79773428155624914173e+09,1.79773428157524275778e+09);
INSERT INTO "evaluations" VALUES(2,'ok','ask','{"a":3.2770259382044173,"n":4,"kind":"y"}','[3.2770259382044173,4.0,1.0]',-1.0,0.5,'[0.5,-2.0]',NULL,NULL,3,1.7977342815563676357e+09,1.79773428162319087982e+09);
INSERT INTO "evaluations" VALUES(3,'discarded','ask','{"a":-4.724408867569316,"n":7,"kind":"y"}','[-4.724408867569316,7.0,1.0]',NULL,NULL,NULL,NULL,3,NULL,1.79773428155646252625e+09,NULL);
INSERT INTO "evaluations" VALUES(4,'pending','ask','{"a":-1.7026828350090781,"n":8,"kind":"x"}','[-1.7026828350090781,8.0,0.0]',NULL,NULL,NULL,NULL,4,NULL,1.79773428155654454224e+09,NULL);
INSERT INTO "evaluations" VALUES(5,'ok','added','{"a":0.5,"n":2,"kind":"y"}','[0.5,2.0,1.0]',1.5,0.0,NULL,NULL,NULL,4,NULL,1.79773428166724967957e+09);
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO "meta" VALUES('format','1');
INSERT INTO "meta" VALUES('definition','{"method":"dds","direction":"minimize","seed":1,"start":null,"options":{},"named":true,"parameters":{"a":{"type":"float","low":-5.0,"high":5.0,"log":false,"step":null},"n":{"type":"int","low":1,"high":9,"log":false,"step":1},"kind":{"type":"choice","choices":["x","y"]}},"when":{}}');
CREATE TABLE totals (revision INTEGER NOT NULL, budget INTEGER, evaluations INTEGER NOT NULL,
        failed INTEGER NOT NULL, added INTEGER NOT NULL, best INTEGER);
INSERT INTO "totals" VALUES(6,10,3,1,1,5);
CREATE INDEX pending ON evaluations (id) WHERE status = 'pending';
COMMIT;
