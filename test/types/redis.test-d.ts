import { redisStore } from 'headgate/redis'
import * as ioredis6 from 'ioredis'
import * as ioredis5 from 'ioredis5'
import * as redis6 from 'redis'
import * as redis4 from 'redis4'
import * as redis5 from 'redis5'

// Every client that docs/reference/redis.md lists fits the store.
redisStore(new ioredis6.Redis())
redisStore(new ioredis6.Cluster([]))
redisStore(new ioredis5.Redis())
redisStore(new ioredis5.Cluster([]))

redisStore(redis6.createClient())
redisStore(redis6.createClient().withTypeMapping({ [redis6.RESP_TYPES.BLOB_STRING]: Buffer }))
redisStore(redis6.createClientPool())
redisStore(redis6.createCluster({ rootNodes: [] }))
redisStore(redis6.createSentinel({ name: 'main', sentinelRootNodes: [] }))

redisStore(redis5.createClient())
redisStore(redis5.createClientPool())
redisStore(redis5.createCluster({ rootNodes: [] }))
redisStore(redis5.createSentinel({ name: 'main', sentinelRootNodes: [] }))

redisStore(redis4.createClient({ legacyMode: true }))
redisStore(redis4.createCluster({ rootNodes: [] }))

// @ts-expect-error A promise is not a client.
redisStore(redis6.createClient().connect())
// @ts-expect-error A pipeline only queues commands.
redisStore(new ioredis6.Redis().pipeline())
// @ts-expect-error The wrapper takes callbacks.
redisStore(redis6.createClient().legacy())
