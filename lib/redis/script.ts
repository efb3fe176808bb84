// What runs in Redis. docs/internals/forwarding.md describes what it stores there.

/** The size of each item of `entries`: a record's number as a double, and its length. A time follows as a double. */
export const ENTRY_SIZE = 12
export const TIMED_ENTRY_SIZE = 20

/** Asking first keeps a refusal out of the server's ACL LOG. Before Redis 7 there is no way to ask. */
const MAY_RUN = `
local function mayRun(...)
  if not redis.acl_check_cmd then return true end
  local isKnown, isAllowed = pcall(redis.acl_check_cmd, ...)
  return isKnown and isAllowed
end`

/**
 * Adds a batch only if the ring's mark is what the sender last saw, so a batch that a client sends twice counts once.
 * Returns the mark, which is '' if there is none or its stream has gone. Redis does not undo a script that fails half way,
 * so the mark is first written unchanged, to see that it can be.
 *
 * A stream that was deleted and made again is told from a trimmed one by the ring's *trace*: the id of its last entry, and
 * how many entries the stream had ever had by then. That takes XINFO, and is left out where the user may not run it.
 */
export const ADD = `${MAY_RUN}
local stream, marks, source, seen, after = KEYS[1], KEYS[2], ARGV[1], ARGV[2], ARGV[3]
local entries, data, limit, entrySize = ARGV[4], ARGV[5], ARGV[6], tonumber(ARGV[7])
local mark = redis.call('HGET', marks, source) or ''
local exists = redis.call('EXISTS', stream) == 1
if not exists and redis.call('EXISTS', marks) == 1 then
  redis.call('DEL', marks)
  mark = ''
end

local info = {}
if exists and mayRun('XINFO', 'STREAM', stream) then
  local reply = redis.pcall('XINFO', 'STREAM', stream)
  for i = 1, #reply, 2 do info[reply[i]] = reply[i + 1] end
end

local function before(one, other)
  local ms, count, otherMs, otherCount = (one .. '-' .. other):match('(%d+)%-(%d+)%-(%d+)%-(%d+)')
  return tonumber(ms) < tonumber(otherMs) or (ms == otherMs and tonumber(count) < tonumber(otherCount))
end

local function isRemade()
  local last, added = info['last-generated-id'], info['entries-added']
  if not last then return false end
  local traced, id, addedThen = (redis.call('HGET', marks, source .. ':trace') or ''):match('^(.*) (%S+) (%d+)$')
  if traced ~= mark then return last == '0-0' end
  if before(last, id) then return true end
  if not added then return false end
  local isTrimmed = not info['first-entry'] or before(id, info['first-entry'][1])
  return added - (isTrimmed and info['length'] or 0) < tonumber(addedThen)
end

if mark ~= '' and isRemade() then
  mark = ''
  redis.call('HSET', marks, source, mark)
end
if mark ~= seen or entries == '' then return mark end

redis.call('HSET', marks, source, mark)
local at, id = 1
for i = 1, #entries, entrySize do
  local sequence, length = struct.unpack('<dI4', entries, i)
  local number, bytes = string.format('%d', sequence), data:sub(at, at + length - 1)
  if entrySize == ${ENTRY_SIZE} then
    id = redis.call('XADD', stream, '*', 'source', source, 'sequence', number, 'data', bytes)
  else
    local time = string.format('%.0f', (struct.unpack('<d', entries, i + ${ENTRY_SIZE})))
    id = redis.call('XADD', stream, '*', 'source', source, 'sequence', number, 'data', bytes, 'time', time)
  end
  at = at + length
end
local added = (not exists and 0) or info['entries-added']
redis.call('HSET', marks, source, after, source .. ':trace', string.format('%s %s %d', after, id, added and added + #entries / entrySize or 0))
if limit ~= '' then redis.call('XTRIM', stream, 'MAXLEN', '~', limit) end
return after`

/**
 * Returns 1 if an argument is known to be too long, given the number of its last bit. Redis closes the connection on one
 * that is, and CONFIG GET is seldom allowed. GETBIT checks its offset against the same setting, before it looks at the key.
 */
export const IS_TOO_LONG = `${MAY_RUN}
if not mayRun('GETBIT', KEYS[1], ARGV[1]) then return 0 end
local reply = redis.pcall('GETBIT', KEYS[1], ARGV[1])
return type(reply) == 'table' and reply.err:find('out of range') and 1 or 0`
