// Just enough of an npm registry, on loopback, to publish to and install from. It prints its port, and ends with its
// standard input.
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { json } from 'node:stream/consumers'

interface Publication {
  _attachments: Record<string, { data: string }>
}

const files = new Map<string, string | Buffer>()

const server = createServer(async (request, response) => {
  const path = decodeURIComponent(request.url!.split('?')[0])
  if (request.method !== 'PUT') return response.writeHead(files.has(path) ? 200 : 404).end(files.get(path) ?? '{}')
  const { _attachments: tarballs, ...listing } = (await json(request)) as Publication
  if (files.has(path)) return response.writeHead(403).end('{ "error": "this version is already published" }')
  files.set(path, JSON.stringify(listing))
  for (const [name, { data }] of Object.entries(tarballs)) files.set(`${path}/-/${name}`, Buffer.from(data, 'base64'))
  return response.end('{}')
})

server.listen(0, '127.0.0.1', () => console.log((server.address() as AddressInfo).port))
process.stdin.resume().on('end', () => process.exit())
