-- Tables, strings, closures, coroutines, errors and the collector. The argument scales the work.
local scale = tonumber(arg[1]) or 1

local function tree(depth)
  if depth == 0 then return {} end
  return { tree(depth - 1), tree(depth - 1) }
end
local function count(node) return node[1] and 1 + count(node[1]) + count(node[2]) or 1 end
local nodes = 0
for _ = 1, 6 * scale do nodes = nodes + count(tree(13)) end
print("trees", nodes)

local state = 12345
local function random(limit)
  state = (state * 1103515245 + 12345) % 2147483648
  return (state // 65536) % limit + 1
end
local words = {}
for i = 1, 20000 * scale do
  words[i] = string.char(96 + random(26), 96 + random(26)):rep(random(3)) .. random(50)
end
local text, frequency, distinct = table.concat(words, " "), {}, {}
for word in text:gmatch("%a+%d*") do frequency[word] = (frequency[word] or 0) + 1 end
for word in pairs(frequency) do distinct[#distinct + 1] = word end
table.sort(distinct, function(a, b)
  if frequency[a] ~= frequency[b] then return frequency[a] > frequency[b] end
  return a < b
end)
print("words", #distinct, distinct[1], #text:gsub("(%a)(%d)", "%2%1"):upper():reverse())

local size, total = 60, 0
local a = {}
for i = 1, size do
  a[i] = {}
  for j = 1, size do a[i][j] = math.sin(i * j) end
end
for _ = 1, 4 * scale do
  for i = 1, size do
    for j = 1, size do
      local row, sum = a[i], 0
      for k = 1, size do sum = sum + row[k] * a[k][j] end
      total = total + sum
    end
  end
end
print("matrix", string.format("%.4f", total))

local function fibonacci(n) return n < 2 and n or fibonacci(n - 1) + fibonacci(n - 2) end
local produce = coroutine.wrap(function()
  for i = 1, math.maxinteger do coroutine.yield(fibonacci(i % 12)) end
end)
local sum, errors = 0, 0
for i = 1, 5000 * scale do
  sum = sum + produce()
  if not pcall(function() return i % 3 == 0 and error({ code = i }) end) then errors = errors + 1 end
end
print("control", sum, errors, pcall(string.rep), (pcall(load("return " .. ("("):rep(500)))))

local Point = {}
Point.__index = Point
Point.__add = function(p, q) return setmetatable({ x = p.x + q.x, y = p.y + q.y }, Point) end
local point, step = setmetatable({ x = 0, y = 0 }, Point), setmetatable({ x = 1, y = 2 }, Point)
for _ = 1, 50000 * scale do point = point + step end
local compiled = load(string.dump(load("local n = ... return n * 2")))
print("objects", compiled(point.y), string.unpack("<i4z", string.pack("<i4z", point.x, utf8.char(233))))
