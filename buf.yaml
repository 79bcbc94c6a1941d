version: v2
modules:
  - path: proto
lint:
  use:
    - STANDARD
    - COMMENTS
breaking:
  use:
    - FILE
  # The release named no Java package or C# namespace. Naming them changes nothing on
  # the wire, and only the imports of code that is generated anew.
  except:
    - FILE_SAME_CSHARP_NAMESPACE
    - FILE_SAME_JAVA_MULTIPLE_FILES
    - FILE_SAME_JAVA_OUTER_CLASSNAME
    - FILE_SAME_JAVA_PACKAGE
