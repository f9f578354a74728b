-- Loading, indexing, joins, grouping, windows, text functions, updates and a trigger.
CREATE TABLE customer(id INTEGER PRIMARY KEY, name TEXT, city TEXT);
CREATE TABLE sale(id INTEGER PRIMARY KEY, customer INTEGER REFERENCES customer, amount REAL, note TEXT);
CREATE TABLE audit(sale INTEGER, change REAL);
CREATE TRIGGER record AFTER UPDATE OF amount ON sale
  BEGIN INSERT INTO audit VALUES (new.id, new.amount - old.amount); END;

BEGIN;
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20000)
  INSERT INTO customer SELECT i, printf('customer %x', i * 2654435761 % 4294967296), 'city ' || (i * 31 % 97) FROM n;
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 120000)
  INSERT INTO sale SELECT i, i * 7919 % 20000 + 1, (i * 104729 % 100000) / 4.0,
    json_object('item', hex(i * 13 % 1000), 'count', i % 7) FROM n;
COMMIT;
CREATE INDEX by_customer ON sale(customer, amount);
CREATE INDEX by_name ON customer(name);

SELECT city, count(*), sum(amount) FROM sale JOIN customer ON customer.id = customer
  GROUP BY city ORDER BY 3 DESC, 1 LIMIT 5;
SELECT count(*), max(name) FROM customer WHERE name LIKE '%a%b%' OR name GLOB '*[0-3]f';
SELECT json_extract(note, '$.count') AS items, count(DISTINCT customer) FROM sale GROUP BY items;
SELECT max(running) FROM
  (SELECT sum(amount) OVER (PARTITION BY customer ORDER BY id ROWS 3 PRECEDING) AS running FROM sale);
SELECT count(*) FROM customer WHERE EXISTS (SELECT 1 FROM sale WHERE customer = customer.id AND amount > 24000);
SELECT length(group_concat(upper(replace(name, ' ', '_')))) FROM (SELECT name FROM customer ORDER BY city, name);

UPDATE sale SET amount = amount * 1.5 WHERE id % 5 = 0;
DELETE FROM sale WHERE customer % 3 = 0;
SELECT count(*), sum(change) FROM audit;
VACUUM;
PRAGMA integrity_check;
